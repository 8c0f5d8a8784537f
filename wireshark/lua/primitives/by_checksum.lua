-- The frame ends at the shortest of its possible lengths at which a checksum holds. If none does,
-- it is broken off by the first intact frame within it, or else has the first of its lengths.
local function by_checksum(options)
  -- Returns where the content starts, or nil and whether more bytes could make this a start.
  local function content_of(data, start, envelope)
    local lead_in = data:sub(start + 1, start + MOST_PADDING + #envelope.start + 1)
    local head = head_size(envelope, lead_in)
    if head > MOST_PADDING + #envelope.start then return nil, false end
    local lead = lead_in:sub(math.max(head - #envelope.start, 0) + 1, head)
    if head < #lead_in then return lead == envelope.start and start + head or nil, false end
    return nil, lead == envelope.start:sub(1, #lead)
  end

  -- Returns where the frame ends intact, where it usually would, and whether bytes are lacking.
  local function ends_of(data, start, envelope, may_be_intact)
    local content, waiting = content_of(data, start, envelope)
    if not content then return nil, nil, waiting end
    local ends = {}
    for _, each in ipairs(options.lengths) do
      local length = probe(each, data, content)
      waiting = waiting or not length
      if length and length >= options.shortest and length <= options.longest then
        ends[#ends + 1] = content + length + envelope.trailer_size
      end
    end
    local usual = ends[1]
    table.sort(ends)
    for _, stop in ipairs(ends) do
      if stop > #data then return nil, usual, true end
      if may_be_intact(data:sub(start + 1, stop)) then return stop, stop, false end
    end
    return nil, usual, waiting
  end

  return function(data, start, envelope, may_be_intact, may_go_on)
    local intact, usual, waiting = ends_of(data, start, envelope, may_be_intact)
    if intact then return WHOLE, intact end
    if waiting and may_go_on then return MORE end
    if not usual and not waiting then return NOISE end
    local content = content_of(data, start, envelope) or #data
    for inner = content, math.min(usual or #data, #data) - 1 do
      local inner_intact, _, undecided = ends_of(data, inner, envelope, may_be_intact)
      if inner_intact then return CUT, inner end
      if undecided and may_go_on then return MORE end
    end
    return usual and usual <= #data and WHOLE or MORE, usual
  end
end

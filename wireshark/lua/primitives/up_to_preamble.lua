-- A preamble, then `length` bytes. If that is 0 or cannot be read, whole words follow up to
-- `longest` bytes or the next preamble, which breaks off any frame.
local function up_to_preamble(options)
  return function(data, start, envelope, _, may_go_on)
    local head = start + count_leading(data, start, envelope.padding)
    if head - start > MOST_PADDING then return NOISE end
    if head == #data then return MORE end
    local is_marked = find_any(data, options.markers, head, head + 1)
    if head - start < #envelope.start or not is_marked then return NOISE end
    local _, _, plain = envelope.escape(data:sub(head + 1, head + 1))
    local length = probe(options.length, envelope.escape(data:sub(head + 1, head + plain + 4)), 0) or 0
    local last = head + (length > 0 and length or options.longest - (options.longest - plain) % 4)
    local stop, broken = math.min(last, #data), false
    for at = stop - 1, head, -1 do
      local after = at + #envelope.start
      local goes_on = find_any(data, envelope.padding .. options.markers, after, after + 1)
      if goes_on and data:sub(at + 1, after) == envelope.start then stop, broken = at, true end
    end
    local coded = stop - head - plain
    local is_whole = stop == last or (length == 0 and coded > 0 and coded % 4 == 0)
    if not is_whole then return broken and CUT or MORE, stop end
    return (stop < last and not broken and may_go_on) and MORE or WHOLE, stop
  end
end

-- EOT; a block; or a prefix with ENQ, NAK, an ACK or a block. A block is broken off by a DLE that
-- makes no sense in it, or by a prefix that has come before that DLE.
local function basic_mode(options)
  local size = #options.prefixes[1]

  -- Whether it is one as far as the data goes.
  local function is_prefix(data, start)
    for _, places in ipairs(options.prefixes) do
      local fits = true
      for place = 1, math.min(size, #data - start) do
        local allowed = places[place]
        fits = fits and (allowed == "" or allowed:find(data:sub(start + place, start + place), 1, true))
      end
      if fits then return true end
    end
    return false
  end

  local function control_at(data, at)
    return data:match("^[\5\21]", at + 1) or data:match("^\16[01]", at + 1)
  end

  local function next_frame(data, start, stop)
    for at = start, stop - size do
      local has_control = control_at(data, at + size) or data:find("^\16[\1\2]", at + size + 1)
      if has_control and is_prefix(data, at) then
        return at > start and byte_at(data, at - 1) == 4 and at - 1 or at
      end
    end
  end

  return function(data, start, _, _, may_go_on)
    if byte_at(data, start) == 4 then return WHOLE, start + 1 end
    local at = byte_at(data, start) == 0x10 and start or start + size
    if at > start and not is_prefix(data, start) then return NOISE end
    local ahead, longest = data:sub(at + 1, at + 2), start + options.limit
    if ahead == "" or ahead == "\16" then return MORE end
    if at > start and control_at(data, at) then return WHOLE, at + #control_at(data, at) end
    local block = transparent_block(data:sub(1, longest), at)
    if not block then return NOISE end
    if block.ending then return WHOLE, block.stop end
    local after_dle = byte_at(data, block.stop + 1)
    if #data < longest and (not after_dle or after_dle == 0x03 or after_dle == 0x17) then
      local inner = not may_go_on and next_frame(data, start + 2, #data)
      return inner and CUT or MORE, inner
    end
    return CUT, next_frame(data, at + 2, block.stop) or block.stop
  end
end

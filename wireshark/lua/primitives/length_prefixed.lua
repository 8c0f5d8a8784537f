-- Start byte, a count, that many bytes, and `trailer` more. `uncounted` bytes are extra.
local function length_prefixed(options)
  return function(data, start)
    if #data < start + 2 then return MORE end
    if byte_at(data, start + 1) > options.highest_count then return NOISE end
    local wanted, longest = byte_at(data, start + 1) + options.trailer, start + options.limit
    for offset = start + 2, math.min(#data, longest) - 1 do
      if find_any(data, options.aborts, offset, offset + 1) then return CUT, offset end
      if byte_at(data, offset) ~= options.uncounted then wanted = wanted - 1 end
      if wanted == 0 then return WHOLE, offset + 1 end
    end
    return #data >= longest and CUT or MORE, longest
  end
end

-- After the first `skip` bytes, `marker` and a byte stand for that byte XOR `mask`.
local function stuffing(options)
  local marker, skip = string.char(options.marker), options.skip or 0
  return function(escaped)
    local parts, at, fault = {}, 0, nil
    while true do
      local found = escaped:find(marker, math.max(at, skip) + 1, true)
      parts[#parts + 1] = escaped:sub(at + 1, (found or 0) - 1)
      if not found then return table.concat(parts), fault end
      local char = escaped:sub(found + 1, found + 1)
      if char == "" then return table.concat(parts), "an escape has no byte to act on" end
      if options.strict and options.special:find(char, 1, true) then
        fault = "an escape is followed by a special byte"
      end
      parts[#parts + 1], at = string.char(bxor(char:byte(), options.mask)), found + 1
    end
  end
end

-- Ends with the byte `end`. Broken off by one of `aborts`, or by any byte not in `only`.
local function delimited(options)
  local stops = options.only or (options.aborts or "") .. string.char(options["end"])
  return function(data, start)
    local longest = start + options.limit
    local stop = find_any(data, stops, start + 1, longest, options.only ~= nil)
    if not stop then return #data >= longest and CUT or MORE, longest end
    if byte_at(data, stop) == options["end"] then return WHOLE, stop + 1 end
    return CUT, stop
  end
end

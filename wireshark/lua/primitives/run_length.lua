-- After a header, `marker` and a count stand for count + `extra` bytes like the marker.
local function run_length(options)
  local marker = string.char(options.marker)
  return function(escaped)
    local header, size = probe(options.header, escaped, 0), probe(options.size, escaped, 0)
    if not (header and size) then return escaped end
    header = math.min(header, #escaped)
    local parts, at, fault = {}, 0, nil
    if header + size ~= #escaped then
      fault = string.format("the count is %d, but the data's length is %d", size, #escaped - header)
    end
    while true do
      local found = escaped:find(marker, math.max(at, header) + 1, true)
      parts[#parts + 1] = escaped:sub(at + 1, (found or 0) - 1)
      if not found then return table.concat(parts), fault end
      local count = byte_at(escaped, found)
      local run = marker:rep(count and count + (options.extra or 0) or 0)
      if run == "" then fault = fault or "a run has no length" end
      parts[#parts + 1], at = run, found + 1
    end
  end
end

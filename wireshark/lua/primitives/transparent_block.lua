-- Reads as much as can be of the transparent block at `at`, if one starts there. Returns its header
-- and text without their stuffing, its ending from the DLE on if that is whole, and where it stops.
local function transparent_block(data, at)
  local function section(opening)
    if data:sub(at + 1, at + 2) ~= opening then return nil end
    local parts = {}
    at = at + 2
    while true do
      local dle = (data:find("\16", at + 1, true) or #data + 1) - 1
      parts[#parts + 1], at = data:sub(at + 1, dle), dle
      if byte_at(data, at + 1) ~= 0x10 then return table.concat(parts, "\16") end
      at = at + 2
    end
  end

  local header = section("\16\1")
  local text = section("\16\2")
  if not (header or text) then return nil end
  local ending = data:match("^\16\5", at + 1) or data:match("^\16[\3\23]..", at + 1)
  return {header = header, text = text, ending = ending, stop = at + #(ending or "")}
end

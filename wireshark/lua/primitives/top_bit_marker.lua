-- A byte's top bit travels as `marker` after its low seven bits.
local function top_bit_marker(options)
  return function(escaped)
    local content, fault = {}, nil
    for offset = 0, #escaped - 1 do
      local byte, last = byte_at(escaped, offset), content[#content]
      if byte ~= options.marker then
        content[#content + 1] = string.char(byte)
        if byte >= 128 then fault = "a byte has its top bit set without an escape" end
      elseif last and last:byte() < 128 then
        content[#content] = string.char(last:byte() + 128)
      else
        fault = "an escape has no byte to act on"
      end
    end
    return table.concat(content), fault
  end
end

-- CRC-16 with the polynomial 8005, from zero, of `prefix` and the content.
local function crc8005(options)
  local steps = {}
  for byte = 0, 255 do
    local crc = options.reflected and byte or byte * 256
    for _ = 1, 8 do
      if options.reflected then
        crc = bxor(rshift(crc, 1), crc % 2 * 0xA001)
      else
        crc = crc >= 0x8000 and bxor(crc * 2, 0x18005) or crc * 2
      end
    end
    steps[byte] = crc
  end

  return function(content)
    local crc, data = 0, (options.prefix or "") .. content
    for offset = 0, #data - 1 do
      local low, high = crc % 256, rshift(crc, 8)
      if options.reflected then
        crc = bxor(steps[bxor(low, byte_at(data, offset))], high)
      else
        crc = bxor(steps[bxor(high, byte_at(data, offset))], low * 256)
      end
    end
    return crc
  end
end

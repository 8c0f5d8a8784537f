-- A shift register with the polynomial 1021. Unless it is `flushed`, the last two bytes are only
-- XORed in. A byte of the result that is `avoid` gets bit 6 set.
local function crc_ccitt(options)
  local steps = {}
  for byte = 0, 255 do
    local crc = byte * 256
    for _ = 1, 8 do crc = crc >= 0x8000 and bxor(crc * 2, 0x11021) or crc * 2 end
    steps[byte] = crc
  end

  return function(content)
    local crc, shifted = options.initial, options.flushed and #content or math.max(#content - 2, 0)
    for offset = 0, shifted - 1 do
      crc = bxor(steps[bxor(rshift(crc, 8), byte_at(content, offset))], crc % 256 * 256)
    end
    crc = bxor(crc, unsigned(content, shifted, #content - shifted))
    if rshift(crc, 8) == options.avoid then crc = bor(crc, 0x4000) end
    return crc % 256 == options.avoid and bor(crc, 0x40) or crc
  end
end

-- CRC-16 of a block's header, text and last control character, and of an STX between them.
local function block_crc(options)
  local crc = crc8005(options)
  return function(content)
    local opening = 2 + byte_at(content, 1)
    local header_end = opening + 3 + unsigned(content, opening + 1, 2)
    local has_both = byte_at(content, opening) == 1 and byte_at(content, header_end) == 1
    local header, rest = content:sub(opening + 4, header_end), content:sub(header_end + 2)
    return crc(header .. (has_both and "\2" or "") .. rest)
  end
end

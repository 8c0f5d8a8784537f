-- Fletcher's two sums, the plain one in the high byte. With `zero_sum`, the two bytes that would
-- bring both sums to zero. Modulo 255, FF is another spelling of zero.
local function fletcher(options)
  local modulus = options.modulus
  return function(content, sent)
    local first, second = 0, 0
    for offset = 0, #content - 1 do
      first = first + byte_at(content, offset)
      second = second + first
    end
    if options.zero_sum then first = -first - second end
    local due = first % modulus * 256 + second % modulus
    return rshift(sent, 8) % modulus * 256 + sent % 256 % modulus == due and sent or due
  end
end

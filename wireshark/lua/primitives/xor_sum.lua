local function xor_sum()
  return function(content)
    local sum = 0
    for offset = 0, #content - 1 do sum = bxor(sum, byte_at(content, offset)) end
    return sum
  end
end

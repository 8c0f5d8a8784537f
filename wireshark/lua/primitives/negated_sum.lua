-- The two's complement of the sum of the content, less its first `skip` bytes.
local function negated_sum(options)
  return function(content)
    local sum = 0
    for offset = options.skip or 0, #content - 1 do sum = sum + byte_at(content, offset) end
    return -sum % lshift(1, options.bits)
  end
end

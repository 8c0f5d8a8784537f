local function hex_digits(options)
  return {
    size = options.size,
    read = function(data) return data:find("^[0-9A-Fa-f]+$") and tonumber(data, 16) end,
  }
end

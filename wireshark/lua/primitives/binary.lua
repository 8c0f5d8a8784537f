local function binary(options)
  return {
    size = options.size,
    read = function(data) return unsigned(data, 0, options.size, options.little) end,
  }
end

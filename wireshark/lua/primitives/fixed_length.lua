local function fixed_length(options)
  return function(data, start)
    if #data >= start + options.length then return WHOLE, start + options.length end
    return MORE
  end
end

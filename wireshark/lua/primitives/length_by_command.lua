-- Start byte, command, a body whose length the command decides, and `trailer` bytes.
-- A length is a number, or a function that peeks into the body.
local function length_by_command(options)
  local function unlisted(data, start)
    local shortest, longest = start + 2 + options.trailer, start + options.limit
    local stop = find_any(data, options.aborts, start + 2, longest)
    if stop then return stop >= shortest and WHOLE or CUT, stop end
    if #data >= longest then return CUT, longest end
    return #data >= shortest and OPEN or MORE
  end

  return function(data, start)
    local body = start + 2
    if #data < body then return MORE end
    local command = byte_at(data, start + 1)
    if command > options.highest_command then return NOISE end
    local length = options.lengths[command]
    if not length then return unlisted(data, start) end
    local stated, needed = probe(length, data, body)
    local stop = body + math.max(stated or 0, needed) + options.trailer
    local abort = find_any(data, options.aborts, body, stop)
    if abort then return CUT, abort end
    return #data >= stop and WHOLE or MORE, stop
  end
end

-- Takes a frame's content and checksum out of what surrounds them.

local TOO_SHORT = "the frame is too short to hold a checksum"

local function count_leading(data, offset, char)
  local at = offset
  while data:sub(at + 1, at + 1) == char do at = at + 1 end
  return at - offset
end

local function head_size(envelope, wire)
  local start, padding = envelope.start, envelope.padding
  if not padding then return #start end
  return count_leading(wire, 0, padding) + #start - count_leading(start, 0, padding)
end

local function checksum_offset(envelope, wire)
  local stop = #wire - envelope.trailer_size
  if envelope.escaped_checksum then return stop - envelope.spelling.size end
  return stop + (envelope.checksum_gap or 0)
end

-- Returns the content, the checksum sent, the checksum due, and any fault of the envelope.
-- A checksum is a function of the bytes that it covers and of the value that was sent.
local function open_envelope(envelope, wire)
  local head, stop = head_size(envelope, wire), #wire - envelope.trailer_size
  if stop < head then return "", nil, nil, TOO_SHORT end
  local escaped = wire:sub(head + 1, stop)
  local content, fault = escaped, nil
  if envelope.escape then content, fault = envelope.escape(escaped) end
  if envelope.seven_bit and content:find("[\128-\255]") then fault = "a byte has its top bit set" end
  if not envelope.checksum then return content, nil, nil, fault end
  local size, spelled = envelope.spelling.size, nil
  if not envelope.escaped_checksum then
    local offset = checksum_offset(envelope, wire)
    spelled = wire:sub(offset + 1, offset + size)
  elseif fault or (envelope.optional_checksum and byte_at(content, 0) == 0) then
    return content, nil, nil, fault
  elseif #content < size then
    return "", nil, nil, TOO_SHORT
  else
    content, spelled = content:sub(1, -size - 1), content:sub(-size)
  end
  local sent = envelope.spelling.read(spelled)
  return content, sent, envelope.checksum(envelope.covers_escapes and escaped or content, sent), fault
end

local function is_intact(envelope, wire)
  local _, sent, due, fault = open_envelope(envelope, wire)
  return sent == due and fault ~= TOO_SHORT
end

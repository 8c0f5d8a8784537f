-- Arithmetic that is the same in Lua 5.2 to 5.4. A number too wide for a double is a UInt64.

local WORD = 4294967296

local function band(a, b) return bit.band(a % WORD, b % WORD) % WORD end
local function bor(a, b) return bit.bor(a % WORD, b % WORD) % WORD end
local function bxor(a, b) return bit.bxor(a % WORD, b % WORD) % WORD end
local function rshift(value, bits) return math.floor(value / 2 ^ bits) end
local function lshift(value, bits) return math.floor(value * 2 ^ bits) end
local function round(value, digits) return tonumber(string.format("%." .. digits .. "f", value)) end

local function set_bits(bitmap, width, first)
  local low, high
  if type(bitmap) == "userdata" then
    low, high = bitmap:lower(), bitmap:higher()
  else
    low, high = bitmap % WORD, rshift(bitmap, 32)
  end
  local numbers = {}
  for position = 0, width - 1 do
    if rshift(position < 32 and low or high, position % 32) % 2 == 1 then
      numbers[#numbers + 1] = first + position
    end
  end
  return numbers
end

local function bit_count(bitmap) return #set_bits(bitmap, 64, 0) end

-- Offsets count from 0 throughout, as in a Tvb.
local function byte_at(data, offset) return data:byte(offset + 1) end

local function unsigned(data, offset, size, little)
  local value = 0
  for position = 0, size - 1 do
    value = value * 256 + byte_at(data, offset + (little and size - 1 - position or position))
  end
  return value
end

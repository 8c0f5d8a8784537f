-- Each dialect is a preference. That of a checksum may be "auto", and then follows the traffic.

local CONFIRMING_LEAD, LAST_RESORT_LEAD = 3, 2

local function add_preferences(proto, dialects)
  for _, dialect in ipairs(dialects) do
    local options = dialect.of_checksum and {{1, "auto", 0}} or {}
    local default = dialect.of_checksum and 0 or 1
    for position, value in ipairs(dialect.values) do
      options[#options + 1] = {#options + 1, value, position}
      if value == dialect.preset then default = position end
    end
    proto.prefs[dialect.name] = Pref.enum(dialect.name, default, dialect.doc, options, false)
  end
end

local Dialects = {}
Dialects.__index = Dialects

-- Every choice of values that `allowed` lets through, the defaults first.
local function combinations(dialects, allowed)
  local choices = {{}}
  for _, dialect in ipairs(dialects) do
    local longer = {}
    for _, choice in ipairs(choices) do
      for position, value in ipairs(dialect.values) do
        if allowed(dialect, position) then
          longer[#longer + 1] = setmetatable({[dialect.name] = value}, {__index = choice})
        end
      end
    end
    choices = longer
  end
  return choices
end

local function make_variants(protocol, allowed)
  local variants = {}
  for _, choice in ipairs(combinations(protocol.dialects, allowed)) do
    local variant = {dialect = choice, forms = {}, remark = "", support = 0}
    for _, form in ipairs(protocol.forms(choice)) do
      if not form.boundary then variant.message_form = form end
      for offset = 0, #form.starts - 1 do variant.forms[byte_at(form.starts, offset)] = form end
    end
    for _, dialect in ipairs(protocol.dialects) do
      if dialect.of_checksum and choice[dialect.name] ~= dialect.values[1] then
        variant.remark = variant.remark .. " (" .. dialect.name .. ": " .. choice[dialect.name] .. ")"
      end
    end
    variants[#variants + 1] = variant
  end
  return variants
end

function Dialects.new(protocol, prefs)
  local function preferred(dialect, position)
    return prefs[dialect.name] == 0 or prefs[dialect.name] == position
  end
  local candidates = make_variants(protocol, preferred)
  local all = make_variants(protocol, function(dialect, position)
    return dialect.of_checksum or preferred(dialect, position)
  end)
  return setmetatable({all = all, candidates = candidates, usual = candidates[1]}, Dialects)
end

local function is_intact_in(variant, wire)
  return is_intact(variant.forms[byte_at(wire, 0)].envelope, wire)
end

function Dialects:may_be_intact(wire)
  for _, variant in ipairs(self.all) do
    if is_intact_in(variant, wire) then return true end
  end
  return false
end

local function best_of(variants)
  local best = variants[1]
  for _, variant in ipairs(variants) do
    if variant.support > best.support then best = variant end
  end
  return best
end

-- The first pass takes a frame in any variant that the traffic has not yet ruled out.
-- Later passes know the whole capture, and read every frame in the one that it confirms.
function Dialects:variant_for(wire, pinfo)
  local candidates = self.candidates
  if #candidates == 1 then return candidates[1] end
  if pinfo.visited then
    local best = best_of(candidates)
    return best.support - candidates[1].support >= LAST_RESORT_LEAD and best or candidates[1]
  end
  local fitting = {}
  for _, variant in ipairs(candidates) do
    if is_intact_in(variant, wire) then
      fitting[#fitting + 1], variant.support = variant, variant.support + 1
    end
  end
  local best = best_of(candidates)
  self.candidates = {}
  for _, variant in ipairs(candidates) do
    if best.support - variant.support < CONFIRMING_LEAD then table.insert(self.candidates, variant) end
  end
  return #fitting > 0 and best_of(fitting) or best
end

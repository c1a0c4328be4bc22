-- Wireshark dissectors for plmn's cache protocol (UDP 7301, and 7303 for named items) and database link (TCP 7302).
-- Use: wireshark -X lua_script:plmn.lua, or copy this file to the personal plug-ins folder.

local cache = Proto("plmn_cache", "plmn cache protocol")
local link = Proto("plmn_db", "plmn database link")

local cache_kinds = {
  [0x21] = "Request", [0x22] = "Answer", [0x23] = "Invalided", [0x24] = "Ack", [0x25] = "Uncached",
  [0x26] = "Release", [0x27] = "Released", [0x28] = "Lookup", [0x29] = "Found", [0x2a] = "Escaped",
  [0x2c] = "Echo", [0x2d] = "Echoed", [0x2e] = "Piece", [0x2f] = "More",
  [0x30] = "Fetch", [0x31] = "Value", [0x32] = "Probe", [0x33] = "Notice", [0x34] = "Holdings", [0x35] = "Report",
}
local link_kinds = {
  [0x21] = "Hello", [0x22] = "Renew", [0x23] = "Grant", [0x24] = "Fetch", [0x25] = "Item", [0x26] = "Updated",
  [0x27] = "Ack", [0x28] = "Forget", [0x29] = "Put", [0x2a] = "Written", [0x2b] = "Failed", [0x2c] = "Refused",
  [0x2d] = "Delete", [0x2e] = "Lookup", [0x2f] = "List", [0x30] = "Found",
}

local function declare(proto, prefix, kinds, numbers)
  local fields = {
    kind = ProtoField.uint8(prefix .. ".kind", "Kind", base.HEX, kinds),
    flags = ProtoField.uint8(prefix .. ".flags", "Flags", base.HEX),
    value = ProtoField.bytes(prefix .. ".value", "Value"),
    name = ProtoField.string(prefix .. ".name", "Name"),
    content_type = ProtoField.string(prefix .. ".content_type", "Content type"),
    bits = ProtoField.bytes(prefix .. ".bits", "Bit sequence"),
  }
  for name, label in pairs(numbers) do
    fields[name] = ProtoField.uint64(prefix .. "." .. name, label)
  end
  proto.fields = fields
  return fields
end

local cache_fields = declare(cache, "plmn_cache", cache_kinds, {
  life = "Life", number = "Number", id = "ID", name_id = "ID of a name", version = "Version", origin = "Origin", epoch = "Epoch", stamp = "Stamp",
  dropped = "Dropped ID", session = "Session", lease = "Lease (ms)", count = "Count", transfer = "Transfer", index = "Piece", crc = "CRC-32",
  time = "Time", age = "Age (ms)", window = "Window (ms)", group = "Group", group_size = "Group size", items = "Items", length = "Length",
})
local link_fields = declare(link, "plmn_db", link_kinds, {
  length = "Length", number = "Number", id = "ID", version = "Version", origin = "Origin", lease = "Lease (ms)",
})

-- A reader takes fields off the front of a message, and adds them to the tree.
local Reader = {}
Reader.__index = Reader

local function reader(tvb, tree, fields, size)
  return setmetatable({ tvb = tvb, tree = tree, fields = fields, at = 0, size = size, notes = {} }, Reader)
end

function Reader:take(n)
  if self.at + n > self.size then error("the message is cut short", 0) end
  self.at = self.at + n
  return self.tvb(self.at - n, n)
end

function Reader:byte(name)
  local range = self:take(1)
  return range:uint(), self.tree:add(self.fields[name], range)
end

function Reader:fixed(name)
  local range = self:take(4)
  self.tree:add(self.fields[name], range, range:uint64())
  return range:uint()
end

-- An unsigned LEB128 number. In a set it is the distance from the one before.
function Reader:number(name, before)
  local start, n, scale = self.at, before or 0, 1
  repeat
    local b = self:take(1):uint()
    n, scale = n + b % 128 * scale, scale * 128
  until b < 128
  if name == "id" and self.named then name = "name_id" end
  self.tree:add(self.fields[name], self.tvb(start, self.at - start), UInt64.new(n % 2 ^ 32, math.floor(n / 2 ^ 32)))
  return n
end

function Reader:note(label, n)
  if #self.notes < 8 then table.insert(self.notes, string.format("%s %.0f", label, n)) end
end

function Reader:noted(name)
  local n = self:number(name)
  self:note(name, n)
  if name == "id" then self:item(n) end
  return n
end

function Reader:set(name)
  local count, last = self:number("count"), 0
  for _ = 1, count do
    last = self:number(name, last)
    self:note(name, last)
    if name == "id" then self:item(last) end
  end
  return count
end

function Reader:bytes(name, n)
  if n == 0 then return nil end
  local range = self:take(n)
  self.tree:add(self.fields[name], range)
  return range
end

function Reader:rest() self:bytes("value", self.size - self.at) end

function Reader:text(name, n)
  if n == 0 then return "" end
  local range = self:take(n)
  self.tree:add_packet_field(self.fields[name], range, ENC_UTF_8)
  return range:string(ENC_UTF_8)
end

function Reader:name(n)
  local name = self:text("name", n)
  table.insert(self.notes, "name " .. name)
  return name
end

-- The value of a named item begins with its name and its content type.
function Reader:content(named)
  if named and self.at < self.size then
    self:name(self:number("length"))
    self:text("content_type", self:number("length"))
  end
  self:rest()
end

-- Reads the flags, whose names are given lowest bit first, and returns the set of those that are on.
function Reader:flags(names)
  local bits, item = self:byte("flags")
  local on = {}
  for i, name in ipairs(names) do
    if math.floor(bits / 2 ^ (i - 1)) % 2 == 1 then
      on[name] = true
      item:append_text(" " .. name)
    end
  end
  return on
end

-- An answer does not repeat the ID of its request, so it is looked up. Terminals use numbers again, so
-- what a frame has found is kept for when Wireshark comes back to it.
local asked, found = {}, {}

function cache.init() asked, found = {}, {} end

function Reader:ask(key, id)
  if not self.pinfo.visited then asked[key] = id end
end

function Reader:recall(key)
  local place = self.pinfo.number .. " " .. key
  if not self.pinfo.visited then found[place] = asked[key] end
  local id = found[place]
  if id then
    self.tree:add(self.named and self.fields.name_id or self.fields.id, UInt64.new(id)):set_generated()
    self:note("id", id)
    self:item(id)
  end
  return id
end

local NAMES_PORT, FIRST_NAMED = 7303, 2 ^ 32

-- On the port of the names, an ID stands for the name that a Found has given it. Any other ID is an item's own.
function Reader:item(id)
  if not self.named then return end
  local place = self.pinfo.number .. " name " .. id
  if not self.pinfo.visited then found[place] = asked["name " .. id] end
  if found[place] then
    self.tree:add(self.fields.name, found[place]):set_generated()
    table.insert(self.notes, "name " .. found[place])
  end
end

local function question(r, kind)
  r:flags({ "", "", "", "", "", "Failed" })
  local key = "lookup " .. r:fixed("life") .. " " .. r:number("number")
  if kind == "Lookup" then
    r:ask(key, r:name(r.size - r.at))
  else
    local id = r:noted("name_id")
    if id > 0 then r:ask("name " .. id, asked[key]) end
    r:item(id)
  end
end

local function two_level(r, kind)
  local on = r:flags({ "Leased", "Versioned", "Keep", "Same", "FromDatabase", "Failed", "Group", "Terse" })
  local life = kind ~= "Invalided" and r:fixed("life")
  if kind == "Request" then r:ask(life .. " " .. r:number("number"), r:noted("id")) end
  if kind == "Answer" then r:recall(life .. " " .. r:number("number")) end
  if on.Versioned then
    r:noted("version")
    if kind ~= "Answer" or not on.Terse then r:fixed("origin") end
  end
  if on.Leased then
    r:fixed("epoch")
    r:number("stamp")
    if kind == "Answer" then
      r:number("session")
      r:noted("lease")
    end
  end
  local owing = kind == "Answer" and on.Leased and (on.Group or not on.Terse)
  if kind == "Invalided" or kind == "Ack" or kind == "Uncached" or owing then r:set("id") end
  if kind == "Request" and on.Terse and r.at < r.size then r:set("dropped") end
  r:content(r.named)
end

local function rival(r, kind)
  local on = r:flags({ "Timed", "Named", "Listed", "Valued", "Failed", "WantList" })
  local number = r:number("number")
  if on.Timed then
    r:fixed("epoch")
    r:number("time")
  end
  if on.Named then
    r:ask(tostring(r.pinfo.src) .. " " .. number, r:noted("id"))
  elseif kind == "Value" then
    r:recall(tostring(r.pinfo.dst) .. " " .. number)
  end
  if on.Listed then r:set("id") end
  if on.Valued then r:noted("version") end
  r:content(r.named)
end

local function report_part(r, name, in_lists)
  r:number("window")
  if in_lists then
    for _ = 1, r:number("count") do
      r:number("age")
      r:set(name)
    end
  else
    for _ = 1, r:set(name) do r:number("age") end
  end
end

local function ones(range)
  local n = 0
  for bit = 0, (range and range:len() or 0) * 8 - 1 do n = n + range:bitfield(bit, 1) end
  return n
end

local function report(r)
  local on = r:flags({ "Lists", "Groups", "Values", "Sequences" })
  r:fixed("epoch")
  r:noted("time")
  if on.Sequences then
    local level = r:number("items")
    local size = level
    r:number("age")
    while level >= 2 do
      r:number("age")
      level, size = math.floor(level / 2), ones(r:bytes("bits", math.ceil(size / 8)))
    end
  else
    report_part(r, "id", on.Lists)
  end
  if on.Groups then
    r:number("group_size")
    report_part(r, "group")
  end
  while on.Values and r.at < r.size do
    r:number("id")
    r:number("version")
    r:bytes("value", r:number("length"))
  end
end

-- The first piece of a long answer begins with that answer's head. The others know it by their transfer.
local function piece(r)
  local transfer = "transfer " .. r:fixed("transfer")
  local index = r:noted("index")
  r:noted("count")
  local kind = index == 0 and cache_kinds[r.tvb(r.at, 1):uint()]
  if kind == "Answer" then
    r:take(2) -- its kind and its flags
    r:ask(transfer, r:recall(r:fixed("life") .. " " .. r:number("number")))
  elseif kind == "Value" then
    r:take(2)
    r:ask(transfer, r:recall(tostring(r.pinfo.dst) .. " " .. r:number("number")))
  else
    r:recall(transfer)
  end
  r:rest()
end

local function cache_message(r, code, kind)
  if kind == "Piece" then
    piece(r)
  elseif kind == "Escaped" then
    r:rest()
  elseif kind == "Lookup" or kind == "Found" then
    question(r, kind)
  elseif kind == "More" then
    r:fixed("transfer")
    r:set("index")
  elseif kind == "Echo" or kind == "Echoed" then
    r:noted("number")
  elseif kind == "Report" then
    report(r)
  elseif code >= 0x30 then
    rival(r, kind)
  else
    two_level(r, kind)
  end
end

local function link_message(r, code, kind)
  if kind == "Hello" then
    r:noted("lease")
    r:flags({ "AllUpdates", "Names" })
  end
  local names_item = code >= 0x24 and kind ~= "Refused"
  if kind == "Fetch" or kind == "Item" or names_item and code >= 0x29 then r:number("number") end
  local named = names_item and r:noted("id") >= FIRST_NAMED
  if kind == "Item" or kind == "Written" then
    r:noted("version")
    r:fixed("origin")
  end
  if kind == "Lookup" then r:name(r.size - r.at) end
  r:content(named and kind ~= "Failed" and kind ~= "Found")
end

local function dissect(r, pinfo, column, kinds, body)
  r.pinfo = pinfo
  local code = r:byte("kind")
  local ok, fault = false, "unknown kind"
  if kinds[code] then ok, fault = pcall(body, r, code, kinds[code]) end
  if not ok then r.tree:add_expert_info(PI_MALFORMED, PI_ERROR, tostring(fault)) end
  pinfo.cols.protocol = column
  pinfo.cols.info = (kinds[code] or "Unknown") .. " " .. table.concat(r.notes, ", ")
end

function cache.dissector(tvb, pinfo, root)
  local sealed = tvb:len() > 100
  local r = reader(tvb, root:add(cache, tvb()), cache_fields, tvb:len() - (sealed and 4 or 0))
  r.named = pinfo.dst_port == NAMES_PORT
  dissect(r, pinfo, "CACHE", cache_kinds, cache_message)
  if sealed then
    r.at, r.size = r.size, tvb:len()
    r:fixed("crc")
  end
end

function link.dissector(stream, pinfo, root)
  dissect_tcp_pdus(stream, root, 4, function(tvb, _, offset) return 4 + tvb(offset, 4):uint() end, function(tvb)
    local r = reader(tvb, root:add(link, tvb()), link_fields, tvb:len())
    r:fixed("length")
    dissect(r, pinfo, "DB", link_kinds, link_message)
    return tvb:len()
  end)
end

DissectorTable.get("udp.port"):add(7301, cache)
DissectorTable.get("udp.port"):add(NAMES_PORT, cache)
DissectorTable.get("tcp.port"):add(7302, link)

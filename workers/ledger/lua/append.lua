-- Adds a page of jobs to a batch. Jobs that it already has must be the same ones.
-- ARGV: the page as JSON, each job's inputs, each job's spec, the notes' fields and values in turn,
-- then digests and payloads in turn.

local page = cjson.decode(ARGV[1])
local batch, count = page.batch, #page.jobs
local key, notes_key = batch_key(batch), batch_key(batch, 'notes')
local first_note = 2 + 2 * count
local first_payload = first_note + 2 * page.notes

local is_held = page.holder ~= ''
if is_held and call('HGET', ns .. 'holders', batch) ~= page.holder then return reply({refused = 'lapsed'}) end

-- The first setting in which the page differs from its batch. An older release did not store `reading`.
local function other_setting()
  local name, priority, cache, retention = unpack(call('HMGET', key, 'name', 'priority', 'cache', 'retention'))
  local job = cjson.decode(call('HGET', batch_key(batch, 'jobs'), 0) or '{}')
  if (call('HGET', notes_key, 'reading') or page.reading) ~= page.reading then return 'way of reading' end
  if tonumber(priority) ~= page.priority then return 'priority' end
  if (cache == '1') ~= page.cache then return 'use of the cache' end
  if tonumber(retention) ~= page.retention then return 'retention' end
  if (job.race or 1) ~= page.race then return 'race' end
  if name ~= page.name then return 'name' end
end

if call('EXISTS', key) == 0 then
  if page.first > 0 then return reply({refused = 'gone'}) end
  local order = call('INCR', ns .. 'batch_serial')
  call('SETNX', ns .. 'format', page.format)
  call('HSET', key, 'created', now, 'order', order, 'total', 0, 'name', page.name, 'priority', page.priority,
    'cache', page.cache and 1 or 0, 'retention', page.retention, 'owner', page.owner)
  call('ZADD', ns .. 'batches', order, batch)
  call('ZADD', owner_key(page.owner), order, batch)
  if is_held then call('HSET', key, 'maker', page.holder) end
  call('UNLINK', notes_key) -- an older release forgets a batch without its notes
  call('HSET', notes_key, 'reading', page.reading)
end
local total, sealed, stopped, forgetting = unpack(call('HMGET', key, 'total', 'sealed', 'stopped', 'forgetting'))
total = tonumber(total)
if forgetting or page.first > total then return reply({refused = 'gone'}) end
if stopped and page.first > 0 then return reply({refused = 'cancelled'}) end

local known = math.min(total - page.first, count)
for n = 1, known do
  local index = page.first + n - 1
  if call('HGET', batch_key(batch, 'specs'), index) ~= ARGV[1 + count + n]
    or call('HGET', batch_key(batch, 'inputs'), index):match('^%S+ %S+') ~= ARGV[1 + n]:match('^%S+ %S+') then
    return reply({refused = 'different', job = index})
  end
end
if (sealed and known < count) or (page.ending == 'sealed' and page.first + count < total) then
  return reply({refused = 'different', job = page.first + known})
end
local setting = is_held and page.first == 0 and other_setting()
if setting then return reply({refused = 'other setting', setting = setting}) end
if page.ending == 'sealed' or call('HGET', key, 'maker') ~= page.holder then call('HDEL', key, 'maker') end

local records, inputs, specs, uses, reserved = {}, {}, {}, {}, 0
local lane, chunk, chunk_limit = lane_for(batch, false), {}, 0
for n = known + 1, count do
  local index, at = page.first + n - 1, #records
  local time_limit, reserve, ends_chunk, alone = unpack(page.jobs[n])
  records[at + 1], inputs[at + 1], specs[at + 1] = index, index, index
  records[at + 2] = cjson.encode({
    state = 'queued', attempts = 0, time_limit = time_limit, reserve = reserve, alone = alone or nil,
    race = page.race > 1 and page.race or nil,
  })
  inputs[at + 2], specs[at + 2] = ARGV[1 + n], ARGV[1 + count + n]
  for _, digest in ipairs({ARGV[1 + n]:match('^(%S+) (%S+)')}) do
    if digest ~= '-' then uses[digest] = (uses[digest] or 0) + 1 end
  end
  reserved = reserved + reserve
  chunk[#chunk + 1], chunk_limit = index, math.max(chunk_limit, time_limit)
  if ends_chunk or n == count then
    issue_jobs(batch, chunk, lane, chunk_limit, now)
    chunk, chunk_limit = {}, 0
  end
end
set_all(batch_key(batch, 'jobs'), records)
set_all(batch_key(batch, 'inputs'), inputs)
set_all(batch_key(batch, 'specs'), specs)
for n = first_note, first_payload - 1, 2 do call('HSETNX', notes_key, ARGV[n], ARGV[n + 1]) end
for n = first_payload, #ARGV, 2 do
  if uses[ARGV[n]] then call('HSET', ns .. 'payloads', ARGV[n], ARGV[n + 1]) end
end
for digest, more in pairs(uses) do call('HINCRBY', ns .. 'uses', digest, more) end

local added = count - known
call('HINCRBY', key, 'total', added)
call('HINCRBY', key, 'queued', added)
increment('queued', added)
increment('submitted', added)
increment('reserved_bytes', reserved)
call('HSET', key, 'heard', now)
call('HDEL', key, 'stopped')
if page.ending ~= '' and not sealed then
  call('HSET', key, page.ending, 1)
  announce_finished(batch, {}) -- wakes those who follow the batch
end
note_activity(batch)
return reply({})

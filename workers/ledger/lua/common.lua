-- Put before every script. docs/architecture.md describes the keys.
-- Times are milliseconds on the Redis clock. Every script may be run twice, as a reply can be lost.

local ns = KEYS[1]
local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local exactly_now = clock[1] * 1000 + clock[2] / 1000

local RATE_WINDOW = 10000

-- The tickets made by this run, whose messages the caller must send.
local issued = {}

local function batch_key(batch, part)
  return ns .. 'batch:' .. batch .. (part and ':' .. part or '')
end

local function owner_key(owner)
  return ns .. 'owner:' .. redis.sha1hex(owner)
end

local function increment(counter, amount)
  call('HINCRBY', ns .. 'totals', counter, amount)
end

local function set_all(key, fields_and_values)
  if #fields_and_values > 0 then call('HSET', key, unpack(fields_and_values)) end
end

-- Calls change(record, position) on each of these jobs, and stores the records again.
local function update_jobs(batch, jobs, change)
  if #jobs == 0 then return end
  local key, changed = batch_key(batch, 'jobs'), {}
  for n, text in ipairs(call('HMGET', key, unpack(jobs))) do
    local record = cjson.decode(text)
    change(record, n)
    changed[2 * n - 1], changed[2 * n] = jobs[n], cjson.encode(record)
  end
  set_all(key, changed)
end

local function count_move(batch, from, to, count)
  if count == 0 then return end
  for state, amount in pairs({[from] = -count, [to] = count}) do
    call('HINCRBY', batch_key(batch), state, amount)
    if state == 'queued' or state == 'running' then increment(state, amount) end
  end
end

-- Retention counts from the moment a batch has nothing left to do.
local function note_activity(batch)
  local key = batch_key(batch)
  local queued, running, retention, order, forgetting =
    unpack(call('HMGET', key, 'queued', 'running', 'retention', 'order', 'forgetting'))
  if forgetting then return end
  if tonumber(queued or 0) + tonumber(running or 0) > 0 then
    call('HDEL', key, 'ended')
    call('ZADD', ns .. 'active', order, batch)
    call('ZREM', ns .. 'expiry', batch)
  else
    call('HSETNX', key, 'ended', now)
    call('ZREM', ns .. 'active', batch)
    if tonumber(retention) > 0 then call('ZADD', ns .. 'expiry', now + retention, batch) end
  end
end

-- Hides a batch and marks it as expired, so that any worker finishes what a dead caller began.
local function start_forgetting(batch)
  call('HSET', batch_key(batch), 'forgetting', 1)
  call('ZREM', ns .. 'batches', batch)
  call('ZREM', ns .. 'active', batch)
  call('ZREM', owner_key(call('HGET', batch_key(batch), 'owner') or ''), batch)
  call('ZADD', ns .. 'expiry', 0, batch)
end

-- A batch has a `maker` only while it is unfinished, and all of it comes from that one request.
local function end_hold(batch)
  local holder = call('HGET', ns .. 'holders', batch)
  local maker, sealed = unpack(call('HMGET', batch_key(batch), 'maker', 'sealed'))
  if holder and holder == maker and not sealed then start_forgetting(batch) end
  call('HDEL', ns .. 'holders', batch)
  call('ZREM', ns .. 'holds', batch)
end

local function end_lapsed_holds()
  for _, batch in ipairs(call('ZRANGE', ns .. 'holds', '-inf', now, 'BYSCORE', 'LIMIT', 0, 100)) do
    end_hold(batch)
  end
end

-- Keeps the count at two recent moments, so that a rate needs no history.
local function note_pace(key, count)
  local finished = call('HINCRBY', key, 'pace_count', count) - count
  local at, counted = unpack(call('HMGET', key, 'mark_at', 'mark_count'))
  if not at or now - at > RATE_WINDOW then
    call('HSET', key, 'pace_from', at or now, 'pace_base', counted or finished, 'mark_at', now, 'mark_count', finished)
  end
end

local function announce_finished(batch, jobs)
  call('XADD', batch_key(batch, 'log'), '*', 'jobs', table.concat(jobs, ' '))
end

local function reply(answer)
  answer.issued = #issued > 0 and issued or nil
  return cjson.encode(answer)
end

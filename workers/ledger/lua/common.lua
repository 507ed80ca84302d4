-- Put before every script. docs/architecture.md describes the keys.
-- Times are milliseconds on the Redis clock. Every script may be run twice, as a reply can be lost.

local ns = KEYS[1]
local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local RATE_WINDOW = 10000
local HAND_BACK_PARTS = 4

-- The tickets made by this run, whose messages the caller must send.
local issued = {}

local function batch_key(batch, part)
  return ns .. 'batch:' .. batch .. (part and ':' .. part or '')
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
  local queued, running, retention, order = unpack(call('HMGET', key, 'queued', 'running', 'retention', 'order'))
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

-- A ticket is one or more jobs of a batch, and the one Celery message that names them.
-- Each priority has two lanes: first the work that is sent again, then new work.
local function lane_for(batch, again)
  return 2 * call('HGET', batch_key(batch), 'priority') + (again and 0 or 1)
end

local function load_ticket(number)
  local text = call('HGET', ns .. 'tickets', number)
  return text and cjson.decode(text) or nil
end

local function save_ticket(ticket)
  call('HSET', ns .. 'tickets', ticket.number, cjson.encode(ticket))
end

local function issue(batch, jobs, lane, time_limit, since)
  -- From the clock, so that no number comes twice even if Redis loses its latest writes.
  local number = math.max(call('INCR', ns .. 'serial'), (now - 1700000000000) * 16)
  call('SET', ns .. 'serial', number)
  save_ticket({number = number, batch = batch, jobs = jobs, time_limit = time_limit, since = since, lane = lane})
  call('SADD', batch_key(batch, 'tickets'), number)
  call('ZADD', ns .. 'lane:' .. lane, number, number)
  call('ZADD', ns .. 'waiting', since, number)
  issued[#issued + 1] = {number, lane, time_limit}
end

local function leave_lane(ticket)
  call('ZREM', ns .. 'lane:' .. ticket.lane, ticket.number)
  call('ZREM', ns .. 'waiting', ticket.number)
end

-- Closing a ticket is the fence: its message, its lease and any result under it are void from here on.
local function close(ticket)
  leave_lane(ticket)
  call('HDEL', ns .. 'tickets', ticket.number)
  call('SREM', batch_key(ticket.batch, 'tickets'), ticket.number)
  call('ZREM', ns .. 'deadlines', ticket.number)
end

local function issue_again(ticket, jobs, size)
  local lane = lane_for(ticket.batch, true)
  for first = 1, #jobs, size do
    local part = {unpack(jobs, first, math.min(first + size - 1, #jobs))}
    issue(ticket.batch, part, lane, ticket.time_limit, ticket.since)
  end
end

-- Claimed jobs go back as if they had never been claimed, in parts, so that idle workers can share them.
local function hand_back(ticket, jobs, most)
  if #jobs == 0 then return end
  update_jobs(ticket.batch, jobs, function(job)
    job.state, job.attempts, job.worker = 'queued', job.attempts - 1, nil
  end)
  count_move(ticket.batch, 'running', 'queued', #jobs)
  issue_again(ticket, jobs, math.min(math.ceil(#jobs / HAND_BACK_PARTS), most or #jobs))
end

local function resend(ticket)
  close(ticket)
  issue_again(ticket, ticket.jobs, #ticket.jobs)
  increment('retries:message_lost', #ticket.jobs)
end

-- The attempt died. Only a job that ran alone is blamed; those of a chunk go again one by one.
local function record_death(ticket, kind, reason, max_attempts)
  close(ticket)
  local batch, jobs, failed = ticket.batch, ticket.jobs, false
  update_jobs(batch, jobs, function(job)
    job.state = 'queued'
    if #jobs > 1 then return end
    job.strikes, job.error = (job.strikes or 0) + 1, reason
    if job.strikes >= max_attempts then
      failed, job.state = true, 'failed'
      job.error = 'gave up after ' .. job.strikes .. (job.strikes == 1 and ' attempt: ' or ' attempts: ') .. reason
      increment('reserved_bytes', -job.reserve)
    end
  end)
  count_move(batch, 'running', failed and 'failed' or 'queued', #jobs)
  if failed then
    increment('finished:failed:none:none', 1)
    call('ZADD', batch_key(batch, 'failed'), jobs[1], jobs[1])
    announce_finished(batch, jobs)
    note_activity(batch)
  else
    increment('retries:' .. kind, #jobs)
    issue_again(ticket, jobs, 1)
  end
  return {batch = batch, jobs = jobs, reason = reason, failed = failed}
end

local function reply(answer)
  answer.issued = #issued > 0 and issued or nil
  return cjson.encode(answer)
end

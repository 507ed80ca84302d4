-- Queues again the failed and cancelled jobs among a range of a batch's jobs.

local batch, first, last = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local CHUNK_JOBS, CHUNK_BYTES = 32, 40000
local key = batch_key(batch)
if call('EXISTS', key) == 0 or call('HEXISTS', key, 'forgetting') == 1 then return reply({refused = 'gone'}) end

local range, jobs = {}, {}
for index = first, last do range[#range + 1] = index end
for n, text in ipairs(call('HMGET', batch_key(batch, 'jobs'), unpack(range))) do
  local state = text and cjson.decode(text).state
  if state == 'failed' or state == 'cancelled' then jobs[#jobs + 1] = range[n] end
end

local lane, moved, reserved = lane_for(batch, false), {failed = 0, cancelled = 0}, 0
local chunk, chunk_limit, chunk_bytes = {}, 0, 0
update_jobs(batch, jobs, function(job, n)
  if job.state == 'failed' or job.alone then
    issue(batch, {jobs[n]}, lane, job.time_limit, now)
  else
    chunk[#chunk + 1], chunk_bytes = jobs[n], chunk_bytes + job.reserve
    chunk_limit = math.max(chunk_limit, job.time_limit)
  end
  if #chunk > 0 and (n == #jobs or #chunk == CHUNK_JOBS or chunk_bytes > CHUNK_BYTES) then
    issue(batch, chunk, lane, chunk_limit, now)
    chunk, chunk_limit, chunk_bytes = {}, 0, 0
  end
  moved[job.state], reserved = moved[job.state] + 1, reserved + job.reserve
  job.state, job.error, job.strikes, job.worker = 'queued', nil, nil, nil
end)
call('ZREMRANGEBYSCORE', batch_key(batch, 'failed'), first, last)
for state, count in pairs(moved) do count_move(batch, state, 'queued', count) end
increment('reserved_bytes', reserved)
increment('retries:requested', #jobs)
if #jobs > 0 then
  call('HDEL', key, 'mark_at', 'mark_count', 'pace_from', 'pace_base')
  note_activity(batch)
end
return reply({count = #jobs})

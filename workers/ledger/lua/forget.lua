-- Frees the last jobs of a batch, and with the first of them the batch itself.

local batch, MOST_JOBS = ARGV[1], 1000
local key = batch_key(batch)
local is_due = tonumber(call('ZSCORE', ns .. 'expiry', batch) or now + 1) <= now
if ARGV[2] == 'if expired' and not is_due and call('HEXISTS', key, 'forgetting') == 0 then return reply({}) end
local total = tonumber(call('HGET', key, 'total') or 0)
start_forgetting(batch)
if call('EXISTS', batch_key(batch, 'tickets')) == 1 then return reply({refused = 'unfinished', more = true}) end

local first, jobs = math.max(total - MOST_JOBS, 0), {}
for index = first, total - 1 do jobs[#jobs + 1] = index end
if #jobs > 0 then
  for n, text in ipairs(call('HMGET', batch_key(batch, 'inputs'), unpack(jobs))) do
    local instance, baseline, cache_key = (text or ''):match('^(%S+) (%S+) (%S+)')
    for _, digest in ipairs({instance, baseline}) do
      if digest ~= '-' and call('HINCRBY', ns .. 'uses', digest, -1) <= 0 then
        call('HDEL', ns .. 'uses', digest)
        call('HDEL', ns .. 'payloads', digest)
      end
    end
    if cache_key and call('HGET', ns .. 'cache', cache_key) == batch .. ' ' .. jobs[n] then
      call('HDEL', ns .. 'cache', cache_key)
    end
  end
  for _, part in ipairs({'jobs', 'inputs', 'specs', 'results', 'best', 'notes'}) do
    call('HDEL', batch_key(batch, part), unpack(jobs))
  end
end
if first > 0 then
  call('HSET', key, 'total', first)
else
  call('UNLINK', key, batch_key(batch, 'log'), batch_key(batch, 'failed'), batch_key(batch, 'turn'),
    batch_key(batch, 'notes'))
  call('ZREM', ns .. 'expiry', batch)
end
return reply({more = first > 0})

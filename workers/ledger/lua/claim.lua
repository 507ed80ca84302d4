-- Takes a ticket: counts the attempt, starts the lease and returns all that is needed to solve its jobs.

local number, worker, name, process, lease = unpack(ARGV)
local ticket = load_ticket(number)
if not ticket or (ticket.worker and (ticket.worker ~= worker or ticket.process ~= process)) then return false end
local batch, jobs = ticket.batch, ticket.jobs

if not ticket.worker then
  ticket.worker, ticket.name, ticket.process = worker, name, process
  save_ticket(ticket)
  leave_lane(ticket)
  update_jobs(batch, jobs, function(job)
    job.state, job.attempts, job.worker = 'running', job.attempts + 1, name
  end)
  count_move(batch, 'queued', 'running', #jobs)
  note_pace(batch_key(batch), 0)
end
call('ZADD', ns .. 'deadlines', now + lease, number)

local caching = call('HGET', batch_key(batch), 'cache') == '1'
local inputs = call('HMGET', batch_key(batch, 'inputs'), unpack(jobs))
local cached, wanted, digests = {}, {}, {}
for n, text in ipairs(inputs) do
  local instance, baseline, cache_key = (text or ''):match('^(%S+) (%S+) (%S+)')
  local home = caching and cache_key and call('HGET', ns .. 'cache', cache_key)
  cached[n] = false
  if home then
    local other, index = home:match('^(%S+) (%S+)')
    cached[n] = call('HGET', batch_key(other, 'results'), index)
  end
  for _, digest in ipairs({instance, baseline}) do
    if digest ~= '-' and not wanted[digest] then wanted[digest], digests[#digests + 1] = true, digest end
  end
end
local payloads = #digests > 0 and call('HMGET', ns .. 'payloads', unpack(digests)) or {}
local specs = call('HMGET', batch_key(batch, 'specs'), unpack(jobs))
return {batch, now - ticket.since, jobs, inputs, specs, cached, digests, payloads}

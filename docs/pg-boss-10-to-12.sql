-- Moves Heddle's undelivered events and dead letters from pg-boss 10's schema, pgboss, to pg-boss 12's, pgboss12.
-- Replace those two names if yours differ. The app must have booted once on pg-boss 12.
-- It moves everything or nothing, and may be run again. Queues that are not Heddle's stay where they are.
begin;

-- A listener that this version of the app no longer has still needs its queue.
select pgboss12.create_queue(
  name,
  jsonb_build_object('policy', policy, 'deadLetter', dead_letter, 'retentionSeconds', retention_minutes * 60)
)
from pgboss.queue
where name like 'heddle/event/%';

with moved as (
  delete from pgboss.job
  where (name like 'heddle/event/%' or name = 'heddle/dead-letters') and state in ('created', 'retry', 'active')
  returning *
)
insert into pgboss12.job (
  id, name, data, policy, dead_letter, retry_limit, retry_count, retry_delay, retry_backoff,
  created_on, start_after, started_on, keep_until, output, source_output,
  state, expire_seconds, heartbeat_seconds
)
select
  id, name, data, policy, dead_letter, retry_limit, retry_count, retry_delay, retry_backoff,
  created_on, start_after, started_on, keep_until, output, case when name = 'heddle/dead-letters' then output end,
  -- A delivery that was cut off is tried again.
  (case when state = 'created' then 'created' else 'retry' end)::pgboss12.job_state,
  extract(epoch from expire_in),
  case when name <> 'heddle/dead-letters' then 60 end
from moved;

commit;

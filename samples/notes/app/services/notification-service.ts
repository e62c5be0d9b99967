import { Service } from 'heddle';
import { finders } from 'heddle/domain';
import { On } from 'heddle/events';
import { Scheduled } from 'heddle/jobs';
import { Note } from '../domain/note.js';
import { ProjectStarted } from '../events/project-started.js';
import type { MailService } from './mail-service.js';

const DAY = 24 * 60 * 60 * 1000;

/** It acts for no user, so it checks no role. Nothing exposes it. */
@Service
export class NotificationService {
  mailService!: MailService;

  /** After the commit, so that nobody hears of a project that was rolled back. */
  @On(ProjectStarted, { phase: 'afterCommit' })
  async confirm({ owner, name }: ProjectStarted) {
    await this.mailService.send(owner, `You started ${name}.`);
  }

  /** With several replicas, add `exclusive: true` here and `postgres` to jobs(). */
  @Scheduled({ cron: '0 7 * * *', zone: 'UTC' })
  async remind() {
    const now = Date.now();
    const notes = await finders(Note).findAllByDueBetween(new Date(now), new Date(now + DAY), {
      fetch: ['project.owner'],
    });
    for (const { project, title } of notes)
      await this.mailService.send(project.owner.name, `Due within a day: ${title}`);
  }
}

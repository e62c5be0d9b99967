import { Service } from 'heddle';
import { finders, Transactional } from 'heddle/domain';
import type { EventBus } from 'heddle/events';
import { PublicError } from 'heddle/web';
import { Project } from '../domain/project.js';
import { ProjectStarted } from '../events/project-started.js';
import { Secured } from '../security/secured.js';
import type { Session } from '../security/session.js';
import type { NoteService, NoteValues } from './note-service.js';

export interface ProjectValues {
  name?: string;
  notes?: NoteValues[];
}

@Service
@Secured('member')
export class ProjectService {
  static expose = ['list', 'create'];

  session!: Session;
  noteService!: NoteService;
  eventBus!: EventBus;

  async list() {
    return finders(Project).findAllByOwner(this.session.user, { sort: 'name' });
  }

  /** Another's project looks the same as none. */
  async get(id: number | string) {
    const project = await Project.get(String(id), { fetch: ['owner'] });
    if (project?.owner.id !== this.session.user.id) throw new PublicError(404, 'There is no such project.');
    return project;
  }

  /** All or nothing: one bad note takes the project and the earlier notes with it. */
  @Transactional
  async create(values?: ProjectValues) {
    const { name, notes = [] } = values ?? {};
    if (!Array.isArray(notes)) throw new PublicError(400, '"notes" must be a list.');
    const { user } = this.session;
    const project = await Project.build({ name, owner: user }).save({ failOnError: true });
    await this.eventBus.publish(new ProjectStarted(user.name, project.name));
    for (const note of notes) await this.noteService.add(project.id, note);
    return project.refresh();
  }

  @Transactional
  async remove(id: number | string) {
    const project = await this.get(id);
    await project.delete();
  }
}

import { Service } from 'heddle';
import { finders, type Values } from 'heddle/domain';
import { Note } from '../domain/note.js';
import { Secured } from '../security/secured.js';
import type { ProjectService } from './project-service.js';

export type NoteValues = Pick<Values<Note>, 'title' | 'due' | 'tags'>;

@Service
@Secured('member')
export class NoteService {
  static expose = ['list', 'add'];

  projectService!: ProjectService;

  async list(projectId: number | string) {
    return finders(Note).findAllByProject(await this.projectService.get(projectId), { sort: 'id' });
  }

  async add(projectId: number | string, values?: NoteValues) {
    const { id } = await this.projectService.get(projectId);
    const note = Note.build({ ...values, project: id });
    // The plugin that adds debugSave is not loaded in production.
    return (await note.debugSave?.({ failOnError: true })) ?? note.save({ failOnError: true });
  }
}

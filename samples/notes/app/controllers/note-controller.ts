import { Controller } from 'heddle';
import { Get, Post, type RouteInput } from 'heddle/web';
import type { NoteService } from '../services/note-service.js';

const inProject = {
  params: { type: 'object', required: ['projectId'], properties: { projectId: { type: 'string' } } },
} as const;
// The domain class checks the values, for this route and for JSON-RPC alike.
const newNote = { ...inProject, body: { type: 'object' }, status: 201 } as const;

@Controller
export class NoteController {
  static path = '/projects/:projectId/notes';

  noteService!: NoteService;

  @Get('/', inProject)
  async list({ params }: RouteInput<typeof inProject>) {
    return this.noteService.list(params.projectId);
  }

  @Post('/', newNote)
  async create({ params, body }: RouteInput<typeof newNote>) {
    return this.noteService.add(params.projectId, body);
  }
}

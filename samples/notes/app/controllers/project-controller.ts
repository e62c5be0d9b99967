import { Controller } from 'heddle';
import { Delete, Get, Post, type RouteInput } from 'heddle/web';
import type { ProjectService } from '../services/project-service.js';

const byId = { params: { type: 'object', required: ['id'], properties: { id: { type: 'string' } } } } as const;
const newProject = { body: { type: 'object' }, status: 201 } as const;

@Controller
export class ProjectController {
  static path = '/projects';

  projectService!: ProjectService;

  @Get('/')
  async list() {
    return this.projectService.list();
  }

  @Post('/', newProject)
  async create({ body }: RouteInput<typeof newProject>) {
    return this.projectService.create(body);
  }

  @Delete('/:id', byId)
  async remove({ params }: RouteInput<typeof byId>) {
    await this.projectService.remove(params.id);
  }
}

export class ProjectStarted {
  constructor(
    readonly owner: string,
    readonly name: string,
  ) {}
}

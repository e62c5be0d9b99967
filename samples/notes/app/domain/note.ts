import { Domain } from 'heddle';
import { BelongsTo, Entity, Field } from 'heddle/domain';
// oxlint-disable-next-line import/no-cycle -- each side of an association names the other, in a function
import { Project } from './project.js';

const isListOfText = (tags: unknown) => Array.isArray(tags) && tags.every((tag) => typeof tag === 'string');

@Domain
export class Note extends Entity {
  @BelongsTo(() => Project) project!: Project;
  @Field({ type: String, blank: false, maxSize: 200 }) title!: string;
  @Field({ type: Date, nullable: true }) due!: Date | null;
  @Field({ type: 'json', validator: isListOfText }) tags: string[] = [];
  @Field({ type: Date }) dateCreated!: Date;
}

import { Domain } from 'heddle';
import { Entity, Field } from 'heddle/domain';

@Domain
export class Note extends Entity {
  @Field({ type: String, blank: false, maxSize: 200 }) text!: string;
}

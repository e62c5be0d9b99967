import { Domain } from 'heddle';
import { Entity, Field } from 'heddle/domain';

@Domain
export class Invoice extends Entity {
  @Field({ type: Number, min: 0 }) total!: number;
  @Field({ type: String, email: true }) customer!: string;
}

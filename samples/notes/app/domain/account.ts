import { Domain } from 'heddle';
import { Entity, Field, type Mapping } from 'heddle/domain';

export type Role = 'member' | 'admin';

@Domain
export class Account extends Entity<string> {
  static mapping: Mapping = { idType: 'uuid' };

  @Field({ type: String, unique: true, matches: /[a-z][a-z0-9]*/, maxSize: 40 }) name!: string;
  @Field({ type: String, inList: ['member', 'admin'] }) role: Role = 'member';
  @Field({ type: String, unique: true, bindable: false, hidden: true }) tokenHash!: string;
}

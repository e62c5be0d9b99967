// Has the compiler hold the schemas of `@Validated` against the parameters that get their outputs. Types only.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ArgumentAt, OnlyIfAny, ParametersOf } from '../../internal.js';

/** A schema that lets anything through, or any further keys, says too little to be wrong. */
type SaysLittle<Output> = unknown extends Output
  ? true
  : string extends keyof Output
    ? unknown extends Output[string & keyof Output]
      ? true
      : false
    : false;

type Differs<Schema, Parameter> = Schema extends StandardSchemaV1
  ? true extends
      | SaysLittle<NonNullable<StandardSchemaV1.InferOutput<Schema>>>
      | SaysLittle<StandardSchemaV1.InferOutput<Schema>>
    ? never
    : [StandardSchemaV1.InferOutput<Schema>] extends [Parameter]
      ? never
      : true
  : never;

type Positions<Schemas> = keyof Schemas & `${number}`;

type Misfits<Schemas, Method> = {
  [I in Positions<Schemas>]: true extends Differs<Schemas[I], ArgumentAt<ParametersOf<Method>, I>>
    ? `args[${I}]`
    : never;
}[Positions<Schemas>];

/** Its result is what no decorator may return, so the compiler prints it. */
export interface MisfitDecorator<Schemas> {
  <Method>(
    method: Method,
    context: { readonly kind: 'method' } & OnlyIfAny<Misfits<Schemas, Method>>,
  ): { schemaDoesNotFit: Misfits<Schemas, Method> };
  <Method>(
    prototype: object,
    name: PropertyKey & OnlyIfAny<Misfits<Schemas, Method>>,
    descriptor: TypedPropertyDescriptor<Method>,
  ): { schemaDoesNotFit: Misfits<Schemas, Method> };
}

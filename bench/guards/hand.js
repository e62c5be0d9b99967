export const CHECK = "session.require('admin');";

export const guard = (types) => types.map((type) => new type());

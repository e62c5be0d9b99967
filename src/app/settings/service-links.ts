// Kubernetes gives each pod variables for every Service in its namespace. For one named "app", APP_PORT is
// tcp://10.0.0.7:80. They are known by name and value together, since the pod's own variables may replace any of them.
import type { Variable } from './dotenv.js';

const PORT_NAME = /^(.+)_PORT(_\d+_(?:TCP|UDP|SCTP))?$/;
const ADDRESS = /^(tcp|udp|sctp):\/\/\[?([\da-f.:]+)\]?:(\d+)$/;

/** The names of those variables, each with the Service's name as it is written in them. */
export function serviceLinks(variables: readonly Variable[]): Map<string, string> {
  const texts = new Map(variables.map(({ name, text }) => [name, text]));
  const links = new Map<string, string>();
  const ports = new Set<string>();
  for (const { name, text } of variables) {
    const [, protocol, host, port] = ADDRESS.exec(text) ?? [];
    const service = protocol && PORT_NAME.exec(name)?.[1];
    if (!service || !texts.has(`${service}_SERVICE_HOST`)) continue;
    const stem = `PORT_${port}_${protocol.toUpperCase()}`;
    const given = { SERVICE_HOST: host, [`${stem}_PROTO`]: protocol, [`${stem}_PORT`]: port, [`${stem}_ADDR`]: host };
    for (const [suffix, value] of Object.entries(given)) {
      if (texts.get(`${service}_${suffix}`) === value) links.set(`${service}_${suffix}`, service);
    }
    // A pod's own APP_PORT may be such an address too, but then no other variable has it.
    if (texts.get(`${service}_${stem}`) !== text && texts.get(`${service}_SERVICE_HOST`) !== host) continue;
    links.set(name, service);
    ports.add(`${service} ${port}`);
  }
  for (const { name, text } of variables) {
    // The name of a port may follow.
    const service = name.slice(0, Math.max(name.lastIndexOf('_SERVICE_PORT'), 0));
    if (ports.has(`${service} ${text}`)) links.set(name, service);
  }
  return links;
}

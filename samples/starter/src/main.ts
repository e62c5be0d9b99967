import { createApp } from 'heddle';
import config from '../heddle.config.js';
import { GreetingService } from './app/notes/greeting-service.js';

await using app = await createApp(config);

console.log(await app.get(GreetingService).greet(process.argv[2] ?? 'world'));

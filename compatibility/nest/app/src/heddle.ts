import { aspects } from 'heddle/aspects';
import { HeddleModule } from 'heddle/nest';
import { prismaAdapter, transactions } from 'heddle/transactions';

const security = aspects({ authorize: (_call, role, app) => app.get<{ role?: string }>('request').role === role });
const database = transactions({ source: 'prismaService', adapter: prismaAdapter() });
const rules = [{ name: 'notes are authorised', every: 'bean(notesService)', meets: 'SecuredAspect' }];
export const heddle = HeddleModule.forRoot({ plugins: [security, database], rules });

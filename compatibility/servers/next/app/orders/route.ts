import { createApp } from 'heddle';
import { aspects } from 'heddle/aspects';
import { answerTo } from 'heddle/web';
import { MailService, OrderService } from '../../order-service';

export async function GET(request: Request) {
  try {
    const user = request.headers.get('x-user');
    const app = await createApp({
      classes: [MailService, OrderService],
      beans: { user: { scope: 'request', supplied: true } },
      plugins: [aspects({ authorize: () => user !== 'guest' })],
    });
    return Response.json(await app.inRequest(() => app.get(OrderService).place(), { user }).finally(() => app.close()));
  } catch (error) {
    return Response.json(String(error), { status: answerTo(error).status });
  }
}

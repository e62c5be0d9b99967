import { Service } from 'heddle';
import { Secured } from 'heddle/aspects';

@Service
export class MailService {
  user!: string;
  send() {
    return `mail to ${this.user}`;
  }
}

@Service
export class OrderService {
  mailService!: MailService;

  @Secured('customer')
  async place() {
    await new Promise((resolve) => setTimeout(resolve, 1));
    return this.mailService.send();
  }
}

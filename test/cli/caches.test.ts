import { expect } from 'chai';
import { heddle, withConfig } from './support.js';

const CONFIG = `
  import { aspects, Cacheable } from 'heddle/aspects';
  class PlanService { plan() {} profile() {} rates() {} }
  Cacheable(PlanService.prototype, 'plan');
  Cacheable({ varyBy: ['tenant', 'user.id'] })(PlanService.prototype, 'profile');
  Cacheable({ varyBy: [] })(PlanService.prototype, 'rates');
  const supplied = { scope: 'request', supplied: true };
  export default {
    classes: [PlanService],
    beans: { tenant: supplied, user: supplied },
    plugins: [aspects({ varyBy: ['tenant'] })],
  };`;

describe('heddle explain, for cached methods', () => {
  it('shows what each varies by', async () => {
    const { stdout, stderr } = await heddle(withConfig(CONFIG), 'explain', 'planService');
    expect(stdout.match(/CacheAspect.*?(?= {2})/g), stderr).to.deep.equal([
      'CacheAspect.cache, varies by tenant',
      'CacheAspect.cache, varies by tenant and user.id',
      'CacheAspect.cache, varies by nothing',
    ]);
  });
});

import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { chromium, type Browser, type Page } from 'playwright-core';
import {
  AWKWARD_CONFIG,
  AWKWARD_NAMES,
  ENTRY_POINTS_CONFIG,
  heddle,
  LONG_NAMES_CONFIG,
  largeConfig,
  sample,
  withConfig,
} from './support.js';

describe('the page of heddle graph', () => {
  let browser: Browser;
  let page: Page;
  let troubles: string[];

  before(async () => {
    const executablePath = process.env.PATH.split(delimiter)
      .map((folder) => join(folder, 'chromium'))
      .find(existsSync);
    expect(executablePath, 'chromium on the PATH').to.be.a('string');
    browser = await chromium.launch({ executablePath });
  });
  after(() => browser?.close());
  afterEach(async () => {
    await page.close();
    expect(troubles).to.deep.equal([]);
  });

  async function open(folder: string, viewport = { width: 1280, height: 720 }) {
    expect((await heddle(folder, 'graph', '--out', 'graph.html')).code).to.equal(0);
    const url = pathToFileURL(join(folder, 'graph.html')).href;
    page = await browser.newPage({ offline: true, viewport });
    troubles = [];
    page.on('pageerror', (error) => troubles.push(error.message));
    page.on('console', (message) => troubles.push(message.text()));
    page.on('request', (request) => request.url().split('#')[0] === url || troubles.push(request.url()));
    await page.goto(url);
  }

  const node = (name: string) => page.locator('.node').filter({ has: page.getByText(name, { exact: true }) });
  const marked = (mark: string) => page.locator(`.node.${mark} > title`).allTextContents();
  const boxes = () => page.$$eval('.node rect', (all) => all.map((each) => each.getBoundingClientRect().toJSON()));
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

  async function expectAllInViewAndApart(size: number) {
    const [all, frame] = [await boxes(), await page.locator('#picture').boundingBox()];
    expect(all).to.have.length(size);
    const outside = ({ left, right, top, bottom }) =>
      left < 0 || right > frame.width || top < frame.y || bottom > frame.y + frame.height;
    expect(all.filter(outside)).to.deep.equal([]);
    expect(all.filter((a, index) => all.slice(0, index).some((b) => overlap(a, b)))).to.deep.equal([]);
  }

  it('explains the bean that is clicked, and follows the links in the explanation', async () => {
    await open(sample('shop'));
    await expectAllInViewAndApart(8);
    await node('paymentService').click();
    expect(await marked('near')).to.have.members(['paymentService', 'orderService', 'auditAspect', 'securityAspect']);
    expect(await page.innerText('#panel')).to.match(
      /refund\s+before SecurityAspect.checkRole[^]*around AuditAspect.record/,
    );
    await page.getByRole('button', { name: 'SecurityAspect.checkRole' }).click();
    expect(await marked('selected')).to.deep.equal(['securityAspect']);
  });

  it('searches methods and scopes as well as names, and Escape ends the search', async () => {
    await open(sample('shop'));
    await page.keyboard.type('/REFUND');
    expect(await marked('found')).to.deep.equal(['paymentService']);
    await page.fill('#search', 'request');
    expect(await marked('found')).to.deep.equal(['basket', 'shopper']);
    await page.keyboard.press('Escape');
    expect(await marked('found')).to.deep.equal([]);
  });

  it('shows 500 beans at once, and takes a search to one at a readable size', async () => {
    await open(withConfig(largeConfig(500)));
    await expectAllInViewAndApart(501);
    await page.fill('#search', 'part42');
    await page.keyboard.press('Enter');
    expect(await page.textContent('#panel h2')).to.equal('part42');
    const before = await node('part42').boundingBox();
    expect(before.height).to.be.above(30);

    await page.mouse.move(before.x + 5, before.y + 5);
    await page.mouse.down();
    await page.mouse.move(before.x + 105, before.y + 5);
    await page.mouse.up();
    expect((await node('part42').boundingBox()).x).to.be.closeTo(before.x + 100, 1);
    await page.click('#fit');
    await expectAllInViewAndApart(501);
  });

  /** The texts in the picture that are wholly in view and at least 9 pixels high. */
  const readable = () =>
    page.$$eval('#picture text', (all) => {
      const frame = document.querySelector('#picture').getBoundingClientRect();
      const isReadable = (text) => {
        const [{ fontSize, visibility }, box] = [getComputedStyle(text), text.getBoundingClientRect()];
        const inView =
          box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom;
        return inView && visibility === 'visible' && parseFloat(fontSize) * text.getScreenCTM().a >= 9;
      };
      return all.filter(isReadable).map((text) => text.textContent);
    });
  const listed = (title = 'Advises') => page.locator(`#panel h3:text("${title}") + ul button`).allTextContents();

  async function goTo(query: string) {
    await page.keyboard.type(`/${query}`);
    await page.keyboard.press('Enter');
  }

  it('lists the methods that an aspect advises, not just their beans', async () => {
    await open(sample('shop'));
    await node('securityAspect').click();
    expect(await listed()).to.deep.equal(['paymentService.refund']);
  });

  it('lists the methods that an advice function advises', async () => {
    await open(withConfig(largeConfig(12)));
    await node('audit').click();
    expect(await listed()).to.deep.equal(['part0.work', 'part10.work']);
  });

  it('finds a method with its bean, and advice by its name', async () => {
    await open(sample('shop'));
    await page.fill('#search', 'paymentService.refund');
    expect(await marked('found')).to.deep.equal(['paymentService']);
    await page.fill('#search', 'checkRole');
    expect(await page.locator('#panel button').allTextContents()).to.deep.equal([
      'securityAspect',
      'paymentService.refund',
    ]);
  });

  it('starts a new search at a slash, and takes further ones as part of a route', async () => {
    await open(sample('shop'));
    await goTo('basket');
    await page.keyboard.type('/GET /notes');
    expect(await page.inputValue('#search')).to.equal('GET /notes');
  });

  it('keeps every name readable in a window 800 pixels wide', async () => {
    await open(sample('shop'), { width: 800, height: 600 });
    await expectAllInViewAndApart(8);
    expect(await readable()).to.include.members(await page.locator('.node > title').allTextContents());
  });

  it('keeps every name readable when it fits 300 beans', async () => {
    await open(withConfig(largeConfig(300)));
    await expectAllInViewAndApart(301);
    expect(await readable()).to.include.members(await page.locator('.node > title').allTextContents());
  });

  it('brings the neighbours of a bean into view, pinning those that lie far off', async () => {
    await open(withConfig(largeConfig(500)));
    for (const name of ['part499', 'part310', 'part42']) {
      await goTo(name);
      expect(await readable()).to.include.members(await marked('near'));
    }
    const pin = page.locator('.pin:not(.chosen)').first();
    const name = await pin.textContent();
    await pin.click();
    expect(await marked('selected')).to.deep.equal([name]);
  });

  it('keeps the selected bean over a reload, and goes back to the one before', async () => {
    await open(sample('shop'));
    await node('paymentService').click();
    await goTo('basket');
    await page.reload();
    expect(await marked('selected')).to.deep.equal(['basket']);
    await page.goBack();
    await page.waitForSelector('#panel h2:text("paymentService")');
    await page.goBack();
    await page.waitForSelector('.selected', { state: 'detached' });
  });

  const LAPTOP = { width: 1366, height: 650 };
  const LARGE_APPS = { 'short names': largeConfig(300), 'long names': LONG_NAMES_CONFIG };

  /** What is wrong after a click on each of `queries`, a visit by search, or typing it. It runs in the page, for speed. */
  const miscounted = (how: 'click' | 'enter' | 'type', queries: string[]) =>
    page.evaluate(
      ({ how, queries }) => {
        const all = (selector) => [...document.querySelectorAll(selector)];
        const [picture, search] = ['#picture', '#search'].map((id) => document.querySelector<any>(id));
        const frame = picture.getBoundingClientRect();
        const middleOf = ({ x, y, width, height }) => [x + width / 2, y + height / 2] as const;
        const isReadable = (text) => {
          const box = text.getBoundingClientRect();
          const { fontSize, visibility } = getComputedStyle(text);
          const isInView =
            box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom;
          const isOnTop = () => text.parentNode.contains(document.elementFromPoint(...middleOf(box)));
          return isInView && visibility === 'visible' && parseFloat(fontSize) * text.getScreenCTM().a >= 9 && isOnTop();
        };
        const nameOf = (id) => document.querySelector(`#${id} > title`).textContent;
        const edges = all('.edge').map(({ dataset }) => [nameOf(dataset.from), nameOf(dataset.to)]);
        document.querySelector<any>('#labels').style.pointerEvents = 'auto';
        picture.setPointerCapture = () => {};
        return queries.flatMap((name) => {
          if (how === 'click') {
            for (const type of ['pointerdown', 'pointerup'])
              all('.node > title')
                .find((title) => title.textContent === name)
                .dispatchEvent(new PointerEvent(type, { bubbles: true }));
          } else {
            search.value = name;
            if (how === 'type') search.dispatchEvent(new Event('input'));
            else search.dispatchEvent(new KeyboardEvent('keydown', { key: 'Enter', bubbles: true }));
          }
          const wanted = new Set(
            how === 'type'
              ? all('.found > title').map((title) => title.textContent)
              : [
                  name,
                  ...edges.filter((edge) => edge.includes(name)).flat(),
                  ...all('.near > title').map((title) => title.textContent),
                ],
          );
          const named = all('#picture text').filter((text) => wanted.has(text.textContent) && isReadable(text));
          const missing = wanted.size - new Set(named.map((text) => text.textContent)).size;
          const counted = parseInt(document.querySelector('#more:not([hidden])')?.textContent ?? '0');
          return missing === counted && named.length > 0 ? [] : `${name}: ${missing} not named, ${counted} counted`;
        });
      },
      { how, queries },
    );

  for (const [kind, config] of Object.entries(LARGE_APPS)) {
    it(`names or counts every neighbour after each click and search, among 300 beans with ${kind}`, async function () {
      this.timeout(180_000);
      await open(withConfig(config), LAPTOP);
      const names = await page.locator('.node > title').allTextContents();
      const some = names.filter((_, index) => index % 10 === 0 || index >= 299);
      expect(await miscounted('click', kind === 'long names' ? names : some)).to.deep.equal([]);
      expect(await miscounted('type', ['work', 'audit', 'r'])).to.deep.equal([]);
      expect(await miscounted('enter', some)).to.deep.equal([]);
    });

    it(`gives a click on any part of a name to that bean, among 300 beans with ${kind}`, async () => {
      await open(withConfig(config), LAPTOP);
      const corners = await page.$$eval('#labels .name', (names) =>
        names
          .filter((_, index) => index % 50 === 0)
          .map((name) => ({ id: name.dataset.id, ...name.getBoundingClientRect().toJSON() })),
      );
      for (const { id, left, right, top, height } of corners) {
        for (const [x, part] of [
          [left + 1, 0.3],
          [right - 1, 0.7],
        ]) {
          await page.mouse.click(x, top + height * part);
          expect(await page.getAttribute('.node.selected', 'id')).to.equal(id);
          await page.keyboard.press('Escape');
        }
      }
    });
  }

  it('lists the neighbours that it only counts', async () => {
    await open(withConfig(LONG_NAMES_CONFIG), LAPTOP);
    await goTo('identityNotificationRepository');
    const counted = parseInt(await page.textContent('#more'));
    await page.click('#more');
    const unnamed = await page.locator('#unnamed button').allTextContents();
    expect(unnamed).to.have.length(counted);
    expect([...unnamed, ...(await readable())]).to.include.members(await marked('near'));
  });

  it('shortens no two names to the same text', async () => {
    await open(withConfig(LONG_NAMES_CONFIG), LAPTOP);
    expect(new Set(await page.locator('#labels .name').allTextContents()).size).to.equal(301);
  });

  it('names the members of a cycle, and draws it whole', async () => {
    await open(withConfig(LONG_NAMES_CONFIG), LAPTOP);
    const members = [
      'billingInvoiceService',
      'catalogInvoiceService',
      'customerInvoiceLineService',
      'reportingAddressService',
    ];
    expect(await listed('A cycle of 4')).to.have.members(members);
    await goTo(members[0]);
    expect(await listed('A cycle of 4')).to.have.members(members);
    expect(await page.locator('.edge.cycle.near').count()).to.equal(4);
    for (const member of members) {
      const { x, y, width, height } = await node(member).boundingBox();
      expect(x > 0 && y > 40 && x + width < 986 && y + height < 650, member).to.equal(true);
    }
    expect(await readable()).to.include.members(members);
  });

  for (const name of ['notes', 'shop']) {
    it(`runs no edge under a box in the sample ${name}`, async () => {
      await open(sample(name), LAPTOP);
      const crossings = await page.$$eval('.edge', (edges: any[]) => {
        const boxes = Array.from(document.querySelectorAll('.node rect'), (box) => box.getBoundingClientRect());
        const isUnder = ({ x, y }) =>
          boxes.some((box) => x > box.left + 2 && x < box.right - 2 && y > box.top && y < box.bottom);
        return edges.filter((edge) =>
          Array.from({ length: edge.getTotalLength() / 3 }, (_, step) =>
            edge.getPointAtLength(step * 3).matrixTransform(edge.getScreenCTM()),
          ).some(isUnder),
        ).length;
      });
      expect(crossings).to.equal(0);
    });
  }

  const rows = () => page.locator('#rows button').allTextContents();

  it('has a table of the entry points, which marks those with no guard, and can be narrowed', async () => {
    await open(sample('notes'), LAPTOP);
    await page.getByRole('tab', { name: 'Entry points' }).click();
    await page.reload();
    expect(await page.innerText('#rows')).to.match(
      /DELETE \/projects\/:id\s+projectController.remove\s+filter "signIn"/,
    );
    await page.check('#unguarded');
    const unguarded = await rows();
    expect(unguarded).to.include.members(['notificationService.confirm', 'notificationService.remind']);
    expect(await page.locator('#rows mark').allTextContents()).to.deep.equal(unguarded.map(() => 'NO GUARD'));
    await page.fill('#search', 'remind');
    expect(await rows()).to.deep.equal(['notificationService.remind']);
    await page.click('#rows button');
    expect(await page.innerText('#panel .current')).to.match(/^remind\s+job 0 7 \* \* \* UTC/);
  });

  it('finds annotations and full names, says which method matched, and goes to it', async () => {
    await open(sample('notes'), LAPTOP);
    const results = async (query: string) => {
      await page.fill('#search', query);
      return page.locator('#panel button').allTextContents();
    };
    expect(await results('@Transactional')).to.deep.equal(['projectService.create', 'projectService.remove']);
    expect(await results('Secured')).to.have.length(8);
    expect(await page.innerText('#panel')).to.match(/accountService.create\s+@Secured\("admin"\)/);
    expect(await results('services.ProjectService')).to.deep.equal(['projectService']);
    expect(await results('security.RoleAspect.check')).to.deep.equal(['roleAspect']);
    expect(await results('DELETE /projects')).to.deep.equal(['projectController.remove']);
    expect(await results('services.ProjectService.remove')).to.deep.equal(['projectService.remove']);
    await page.keyboard.press('Enter');
    await page.reload();
    expect(await page.innerText('#panel .current')).to.match(/^remove\s/);
    const { y, height } = await page.locator('#panel .current').boundingBox();
    expect(y + height).to.be.at.most(LAPTOP.height + 1);
  });

  it('shows what is selected but not advised, the gaps of guards, and their values as text', async () => {
    await open(withConfig(ENTRY_POINTS_CONFIG));
    expect(await listed('Selected, but not advised')).to.deep.equal(['exporter.dump']);
    await goTo('exporter');
    expect(await page.innerText('#panel')).to.match(/selected, but not advised\s+dump\s[^]*before audit/i);
    await page.keyboard.press('Escape');
    await page.click('#to-table');
    expect(await page.innerText('#rows'))
      .to.contain('@Secured("</script><img src=x>")')
      .and.match(
        /invoiceService.cached\s+NO GUARD THAT ALWAYS ACTS\s+@security.Role\("admin"\)\s+by checkRole\s+skipped on a cache hit/,
      );
    expect(await page.locator('img').count()).to.equal(0);
  });

  it("shows the annotations that a guard may read, and takes no rule's timer for a guard", async () => {
    const config = `import { annotation } from 'heddle';
      class ShopService { static expose = ['buy', 'look']; buy() {} look() {} }
      export default {
        classes: [ShopService],
        annotate: [{ on: 'execution(* buy(..))', with: [annotation('Roles')('admin')] }],
        advice: [
          { before: 'execution(* buy(..))', guard: true, run: function checkRoles() {} },
          { around: 'bean(shopService)', run: function timing(call) { return call.proceed(); } },
        ],
        rules: [{ name: 'timed', every: 'bean(shopService)', meets: 'timing' }],
      };`;
    await open(withConfig(config));
    await page.click('#to-table');
    expect(await page.innerText('#rows')).to.match(
      /buy\s+checkRoles\s+with @Roles\("admin"\)[^]*look\s+NO GUARD\s+timing/,
    );
  });

  it('shows any name as text', async () => {
    await open(withConfig(AWKWARD_CONFIG));
    const shown = AWKWARD_NAMES.with(3, 'two\\u000alines\\u001b[31m');
    expect(await page.locator('.node > title').allTextContents()).to.deep.equal(shown);
    for (const [index, name] of shown.entries()) {
      await page.locator('.node').nth(index).click();
      expect(await page.textContent('#panel h2')).to.equal(name);
    }
    expect(await page.locator('img').count()).to.equal(0);
  });
});

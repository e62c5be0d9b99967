import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { chromium, type Browser, type Page } from 'playwright-core';
import { AWKWARD_CONFIG, AWKWARD_NAMES, heddle, largeConfig, sample, withConfig } from './support.js';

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
  const listed = () => page.locator('#panel h3:text("Advises") + ul button').allTextContents();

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
    expect(await page.locator('#panel button').allTextContents()).to.deep.equal(['securityAspect', 'paymentService']);
  });

  it('starts a new search at each slash', async () => {
    await open(sample('shop'));
    await goTo('basket');
    await page.keyboard.type('/refund/shopper');
    expect(await page.inputValue('#search')).to.equal('shopper');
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
    const pin = page.locator('.pin').first();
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

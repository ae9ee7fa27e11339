<?xml version="1.0" encoding="UTF-8"?>
<collection xmlns="http://www.loc.gov/MARC21/slim">
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b1</controlfield>
    <controlfield tag="008">260101s1813    enk           000 1 eng d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Austen, Jane,</subfield><subfield code="d">1775-1817.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Pride and prejudice :</subfield><subfield code="b">a novel.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">London :</subfield><subfield code="b">T. Egerton,</subfield><subfield code="c">1813.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Courtship</subfield><subfield code="v">Fiction.</subfield></datafield>
  </record>
  <record>
    <leader>00000nv  a22000001i 4500</leader>
    <controlfield tag="001">h1</controlfield>
    <controlfield tag="004">b1</controlfield>
    <controlfield tag="008">2601014u    8   4001bbeng0260101</controlfield>
    <datafield tag="852" ind1="1" ind2=" "><subfield code="a">City Library</subfield><subfield code="b">Central Library</subfield><subfield code="c">Rare books</subfield><subfield code="h">823.7</subfield><subfield code="i">AUS</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 1</subfield><subfield code="a">11</subfield><subfield code="p">3900000011</subfield><subfield code="t">1</subfield><subfield code="h">Reading room</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 2</subfield><subfield code="a">12</subfield><subfield code="p">3900000012</subfield><subfield code="t">1</subfield><subfield code="h">Reading room</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 3</subfield><subfield code="a">13</subfield><subfield code="p">3900000013</subfield><subfield code="t">1</subfield><subfield code="h">Reading room</subfield></datafield>
  </record>
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b2</controlfield>
    <controlfield tag="008">260101s1818    enk           000 1 eng d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Shelley, Mary Wollstonecraft,</subfield><subfield code="d">1797-1851.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Frankenstein, or, The modern Prometheus.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">London :</subfield><subfield code="b">Lackington, Hughes, Harding, Mavor &amp; Jones,</subfield><subfield code="c">1818.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Monsters</subfield><subfield code="v">Fiction.</subfield></datafield>
  </record>
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b3</controlfield>
    <controlfield tag="008">260101s1847    enk           000 1 eng d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Brontë, Charlotte,</subfield><subfield code="d">1816-1855.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Jane Eyre :</subfield><subfield code="b">an autobiography.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">London :</subfield><subfield code="b">Smith, Elder and Co.,</subfield><subfield code="c">1847.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Governesses</subfield><subfield code="v">Fiction.</subfield></datafield>
  </record>
  <record>
    <leader>00000nv  a22000001i 4500</leader>
    <controlfield tag="001">h3</controlfield>
    <controlfield tag="004">b3</controlfield>
    <controlfield tag="008">2601014u    8   4001aaeng0260101</controlfield>
    <datafield tag="852" ind1="1" ind2=" "><subfield code="a">City Library</subfield><subfield code="b">Central Library</subfield><subfield code="c">Open shelves</subfield><subfield code="h">823.8</subfield><subfield code="i">BRO</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 1</subfield><subfield code="a">31</subfield><subfield code="p">3900000031</subfield><subfield code="t">1</subfield><subfield code="h">Can circulate</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 2</subfield><subfield code="a">32</subfield><subfield code="p">3900000032</subfield><subfield code="t">1</subfield><subfield code="h">Can circulate</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 3</subfield><subfield code="a">33</subfield><subfield code="p">3900000033</subfield><subfield code="t">1</subfield><subfield code="h">Can circulate</subfield></datafield>
  </record>
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b4</controlfield>
    <controlfield tag="008">260101s1859    enk           000 0 eng d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Darwin, Charles,</subfield><subfield code="d">1809-1882.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="0"><subfield code="a">On the origin of species by means of natural selection.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">London :</subfield><subfield code="b">John Murray,</subfield><subfield code="c">1859.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Natural selection.</subfield></datafield>
  </record>
  <record>
    <leader>00000nx  a22000001i 4500</leader>
    <controlfield tag="001">h4</controlfield>
    <controlfield tag="004">b4</controlfield>
    <controlfield tag="008">2601014u    8   4001bbeng0260101</controlfield>
    <datafield tag="852" ind1="1" ind2=" "><subfield code="a">City Library</subfield><subfield code="b">Central Library</subfield><subfield code="c">Rare books</subfield><subfield code="h">576.82</subfield><subfield code="i">DAR</subfield></datafield>
    <datafield tag="856" ind1="4" ind2="1"><subfield code="u">https://library.example.org/scans/origin-of-species.pdf</subfield><subfield code="y">Scanned copy</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="a">41</subfield><subfield code="p">3900000041</subfield><subfield code="t">1</subfield><subfield code="h">Reading room</subfield></datafield>
  </record>
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b5</controlfield>
    <controlfield tag="008">260101s1873    fr            000 1 fre d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Verne, Jules,</subfield><subfield code="d">1828-1905.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="3"><subfield code="a">Le tour du monde en quatre-vingts jours.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">Paris :</subfield><subfield code="b">J. Hetzel,</subfield><subfield code="c">1873.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Voyages around the world</subfield><subfield code="v">Fiction.</subfield></datafield>
  </record>
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b6</controlfield>
    <controlfield tag="008">260101s1870    fi            000 1 fin d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Kivi, Aleksis,</subfield><subfield code="d">1834-1872.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Seitsemän veljestä.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">Helsinki :</subfield><subfield code="b">Suomalaisen Kirjallisuuden Seura,</subfield><subfield code="c">1870.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Brothers</subfield><subfield code="v">Fiction.</subfield></datafield>
  </record>
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b7</controlfield>
    <controlfield tag="008">260101s1906    sw            000 1 swe d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Lagerlöf, Selma,</subfield><subfield code="d">1858-1940.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Nils Holgerssons underbara resa genom Sverige.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">Stockholm :</subfield><subfield code="b">Albert Bonniers förlag,</subfield><subfield code="c">1906.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Geese</subfield><subfield code="v">Fiction.</subfield></datafield>
  </record>
  <record>
    <leader>00000nv  a22000001i 4500</leader>
    <controlfield tag="001">h7</controlfield>
    <controlfield tag="004">b7</controlfield>
    <controlfield tag="008">2601014u    8   4001aaeng0260101</controlfield>
    <datafield tag="852" ind1="1" ind2=" "><subfield code="a">City Library</subfield><subfield code="b">Central Library</subfield><subfield code="c">Open shelves</subfield><subfield code="h">839.73</subfield><subfield code="i">LAG</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 1</subfield><subfield code="a">71</subfield><subfield code="p">3900000071</subfield><subfield code="t">1</subfield><subfield code="h">Can circulate</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="3">v. 2</subfield><subfield code="a">72</subfield><subfield code="p">3900000072</subfield><subfield code="t">1</subfield><subfield code="h">Can circulate</subfield></datafield>
  </record>
  <record>
    <leader>00000nam a2200000 i 4500</leader>
    <controlfield tag="001">b8</controlfield>
    <controlfield tag="008">260101s1914    ja            000 1 jpn d</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="6">880-01</subfield><subfield code="a">Natsume, Sōseki,</subfield><subfield code="d">1867-1916.</subfield></datafield>
    <datafield tag="245" ind1="1" ind2="0"><subfield code="6">880-02</subfield><subfield code="a">Kokoro.</subfield></datafield>
    <datafield tag="264" ind1=" " ind2="1"><subfield code="a">Tōkyō :</subfield><subfield code="b">Iwanami Shoten,</subfield><subfield code="c">1914.</subfield></datafield>
    <datafield tag="336" ind1=" " ind2=" "><subfield code="a">text</subfield><subfield code="b">txt</subfield><subfield code="2">rdacontent</subfield></datafield>
    <datafield tag="650" ind1=" " ind2="0"><subfield code="a">Friendship</subfield><subfield code="v">Fiction.</subfield></datafield>
    <datafield tag="880" ind1="1" ind2=" "><subfield code="6">100-01</subfield><subfield code="a">夏目漱石,</subfield><subfield code="d">1867-1916.</subfield></datafield>
    <datafield tag="880" ind1="1" ind2="0"><subfield code="6">245-02</subfield><subfield code="a">こゝろ.</subfield></datafield>
  </record>
  <record>
    <leader>00000nx  a22000001i 4500</leader>
    <controlfield tag="001">h8</controlfield>
    <controlfield tag="004">b8</controlfield>
    <controlfield tag="008">2601014u    8   4001aaeng0260101</controlfield>
    <datafield tag="852" ind1="1" ind2=" "><subfield code="a">City Library</subfield><subfield code="b">Central Library</subfield><subfield code="c">Open shelves</subfield><subfield code="h">895.634</subfield><subfield code="i">NAT</subfield></datafield>
    <datafield tag="876" ind1=" " ind2=" "><subfield code="a">81</subfield><subfield code="p">3900000081</subfield><subfield code="t">1</subfield><subfield code="h">Can circulate</subfield></datafield>
  </record>
  <record>
    <leader>00000nz  a2200000n  4500</leader>
    <controlfield tag="001">a1</controlfield>
    <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Brontë, Charlotte,</subfield><subfield code="d">1816-1855</subfield></datafield>
    <datafield tag="400" ind1="1" ind2=" "><subfield code="a">Bell, Currer,</subfield><subfield code="d">1816-1855</subfield></datafield>
  </record>
</collection>

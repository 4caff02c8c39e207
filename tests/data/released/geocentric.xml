<?xml version="1.0" encoding="UTF-8"?>
<gnu-gama-data xmlns="http://www.gnu.org/software/gama/gnu-gama-data">

<g3-adjustment-results>

<adjustment-statistics>
<algorithm>envelope</algorithm>
<ellipsoid><caption>GRS 80, the ellipsoid of ITRF, ETRS89, NAD83 and GDA</caption> <id>grs80</id> <a>6378137.00000</a> <b>6356752.31414</b></ellipsoid>
<parameters>12</parameters>
<equations>33</equations>
<defect>0</defect>
<redundancy>21</redundancy>
<sum-of-squares>1.7620075e+01</sum-of-squares>
<apriori-variance>1.0000000e+00</apriori-variance>
<aposteriori-variance>8.3905119e-01</aposteriori-variance>
<variance-factor-used>aposteriori</variance-factor-used>
<design-matrix-graph>connected</design-matrix-graph>
</adjustment-statistics>

<!-- dn, de and du are mm, covariances mm², corrections of b and l arc seconds -->
<adjustment-results>
<point> <id>A</id>
  <n-fixed/>
  <e-fixed/>
  <u-fixed/>
  <x-given>4002679.649400000</x-given>
  <y-given>1189683.886100000</y-given>
  <z-given>4805459.779100000</z-given>
  <b-given>49-12-04.3200008</b-given>
  <l-given>16-33-11.1599978</l-given>
  <h-given>331.40003</h-given>
  </point>
<point> <id>C</id>
  <n-free/> <dn>-0.487</dn> <ind>1</ind>
  <e-free/> <de>-0.098</de> <ind>2</ind>
  <u-free/> <du>3.795</du> <ind>3</ind>
  <cnn>6.7782589e+00</cnn> <cne>-5.9855454e-03</cne> <cnu>-1.1204965e-02</cnu> <cee>3.9734966e+00</cee> <ceu>1.2820343e-02</ceu> <cuu>2.7894091e+01</cuu>
  <x-given>3997916.830250000</x-given> <x-correction>0.002755194</x-correction> <x-adjusted>3997916.833005194</x-adjusted>
  <y-given>1190440.506750000</y-given> <y-correction>0.000718057</y-correction> <y-adjusted>1190440.507468057</y-adjusted>
  <z-given>4809255.054550000</z-given> <z-correction>0.002557389</z-correction> <z-adjusted>4809255.057107389</z-adjusted>
  <cxx>1.4816498e+01</cxx> <cxy>3.2415713e+00</cxy> <cxz>1.0007475e+01</cxz> <cyy>4.9425657e+00</cyy> <cyz>2.9859355e+00</cyz> <czz>1.8886782e+01</czz>
  <b-given>49-15-11.1599984</b-given> <b-correction>-0.0000157</b-correction> <b-adjusted>49-15-11.1599826</b-adjusted>
  <l-given>16-34-54.1200394</l-given> <l-correction>-0.0000049</l-correction> <l-adjusted>16-34-54.1200346</l-adjusted>
  <h-given>365.18804</h-given> <h-correction>0.00379</h-correction> <h-adjusted>365.19183</h-adjusted>
  </point>
<point> <id>D</id>
  <n-free/> <dn>-1.396</dn> <ind>4</ind>
  <e-free/> <de>1.396</de> <ind>5</ind>
  <u-free/> <du>3.601</du> <ind>6</ind>
  <cnn>3.9963430e+00</cnn> <cne>-3.4952574e-03</cne> <cnu>3.7906615e-03</cnu> <cee>2.4948676e+00</cee> <ceu>-3.7479720e-03</ceu> <cuu>1.6314602e+01</cuu>
  <x-given>3999911.594900000</x-given> <x-correction>0.002867497</x-correction> <x-adjusted>3999911.597767496</x-adjusted>
  <y-given>1193626.585950000</y-given> <y-correction>0.002312954</y-correction> <y-adjusted>1193626.588262954</y-adjusted>
  <z-given>4806702.816450000</z-given> <z-correction>0.001815519</z-correction> <z-adjusted>4806702.818265519</z-adjusted>
  <cxx>8.6956572e+00</cxx> <cxy>1.8505963e+00</cxy> <cxz>5.8389944e+00</cxz> <cyy>3.0471693e+00</cyy> <cyz>1.7370891e+00</cyz> <czz>1.1062986e+01</czz>
  <b-given>49-13-08.0400956</b-given> <b-correction>-0.0000452</b-correction> <b-adjusted>49-13-08.0400504</b-adjusted>
  <l-given>16-36-56.8800319</l-given> <l-correction>0.0000690</l-correction> <l-adjusted>16-36-56.8801009</l-adjusted>
  <h-given>274.58851</h-given> <h-correction>0.00360</h-correction> <h-adjusted>274.59212</h-adjusted>
  </point>
<point> <id>E</id>
  <n-free/> <dn>1.010</dn> <ind>7</ind>
  <e-free/> <de>0.620</de> <ind>8</ind>
  <u-free/> <du>-7.057</du> <ind>9</ind>
  <cnn>5.8941099e+00</cnn> <cne>-2.6728277e-03</cne> <cnu>1.6809368e-02</cnu> <cee>3.6453995e+00</cee> <ceu>-6.7488394e-03</ceu> <cuu>2.1573532e+01</cuu>
  <x-given>4002528.744500000</x-given> <x-correction>-0.005329722</x-correction> <x-adjusted>4002528.739170278</x-adjusted>
  <y-given>1196423.927000000</y-given> <y-correction>-0.000946522</y-correction> <y-adjusted>1196423.926053478</y-adjusted>
  <z-given>4803812.163850000</z-given> <z-correction>-0.004680533</z-correction> <z-adjusted>4803812.159169467</z-adjusted>
  <cxx>1.1846194e+01</cxx> <cxy>2.4489681e+00</cxy> <cxz>7.4311464e+00</cxz> <cyy>4.3767236e+00</cyy> <cyz>2.2141419e+00</cyz> <czz>1.4890123e+01</czz>
  <b-given>49-10-45.8400210</b-given> <b-correction>0.0000327</b-correction> <b-adjusted>49-10-45.8400537</b-adjusted>
  <l-given>16-38-32.2800347</l-given> <l-correction>0.0000306</l-correction> <l-adjusted>16-38-32.2800653</l-adjusted>
  <h-given>248.10379</h-given> <h-correction>-0.00706</h-correction> <h-adjusted>248.09673</h-adjusted>
  </point>
<point> <id>B</id>
  <n-fixed/>
  <e-fixed/>
  <u-fixed/>
  <x-given>3996773.058200000</x-given>
  <y-given>1196823.875700000</y-given>
  <z-given>4808688.599300000</z-given>
  <b-given>49-14-41.2800002</b-given>
  <l-given>16-40-12.7199990</l-given>
  <h-given>412.89999</h-given>
  </point>
<point> <id>F</id>
  <n-free/> <dn>2.326</dn> <ind>10</ind>
  <e-free/> <de>-1.900</de> <ind>11</ind>
  <u-free/> <du>-0.691</du> <ind>12</ind>
  <cnn>6.6659836e+00</cnn> <cne>2.8000693e-03</cne> <cnu>1.2935209e-02</cnu> <cee>4.0468055e+00</cee> <ceu>-1.4021369e-02</ceu> <cuu>2.2494870e+01</cuu>
  <x-given>3999221.703900000</x-given> <x-correction>-0.001573513</x-correction> <x-adjusted>3999221.702326487</x-adjusted>
  <y-given>1199299.065400000</y-given> <y-correction>-0.002455111</y-correction> <y-adjusted>1199299.062944889</y-adjusted>
  <z-given>4805914.168800000</z-given> <z-correction>0.000996675</z-correction> <z-adjusted>4805914.169796675</z-adjusted>
  <cxx>1.2643066e+01</cxx> <cxy>2.5665930e+00</cxy> <cxz>7.4999928e+00</cxz> <cyy>4.8131006e+00</cyy> <cyz>2.2399486e+00</cyz> <czz>1.5751493e+01</czz>
  <b-given>49-12-27.7199307</b-given> <b-correction>0.0000753</b-correction> <b-adjusted>49-12-27.7200060</b-adjusted>
  <l-given>16-41-35.1600962</l-given> <l-correction>-0.0000938</l-correction> <l-adjusted>16-41-35.1600024</l-adjusted>
  <h-given>307.70179</h-given> <h-correction>-0.00069</h-correction> <h-adjusted>307.70110</h-adjusted>
  </point>
</adjustment-results>

<adjusted-observations>
<vector> <from>A</from> <to>C</to> <ind>1</ind>
  <dx-observed>-4762.81500</dx-observed> <dx-residual>-0.00139</dx-residual> <dx-adjusted>-4762.81639</dx-adjusted>
  <dy-observed>756.62020</dy-observed> <dy-residual>0.00117</dy-residual> <dy-adjusted>756.62137</dy-adjusted>
  <dz-observed>3795.27860</dz-observed> <dz-residual>-0.00059</dz-residual> <dz-adjusted>3795.27801</dz-adjusted>
  <dx-stdev-obs>6.907</dx-stdev-obs> <dx-stdev-adj>3.849</dx-stdev-adj>
  <dy-stdev-obs>4.159</dy-stdev-obs> <dy-stdev-adj>2.223</dy-stdev-adj>
  <dz-stdev-obs>7.810</dz-stdev-obs> <dz-stdev-adj>4.346</dz-stdev-adj>
  <cxx>1.4816498e+01</cxx> <cxy>3.2415713e+00</cxy> <cxz>1.0007475e+01</cxz> <cyy>4.9425657e+00</cyy> <cyz>2.9859355e+00</cyz> <czz>1.8886782e+01</czz>
  </vector>
<vector> <from>A</from> <to>D</to> <ind>4</ind>
  <dx-observed>-2768.05700</dx-observed> <dx-residual>0.00537</dx-residual> <dx-adjusted>-2768.05163</dx-adjusted>
  <dy-observed>3942.70430</dy-observed> <dy-residual>-0.00214</dy-residual> <dy-adjusted>3942.70216</dy-adjusted>
  <dz-observed>1243.03550</dz-observed> <dz-residual>0.00367</dz-residual> <dz-adjusted>1243.03917</dz-adjusted>
  <dx-stdev-obs>6.473</dx-stdev-obs> <dx-stdev-adj>2.949</dx-stdev-adj>
  <dy-stdev-obs>3.564</dy-stdev-obs> <dy-stdev-adj>1.746</dy-stdev-adj>
  <dz-stdev-obs>7.396</dz-stdev-obs> <dz-stdev-adj>3.326</dz-stdev-adj>
  <cxx>8.6956572e+00</cxx> <cxy>1.8505963e+00</cxy> <cxz>5.8389944e+00</cxz> <cyy>3.0471693e+00</cyy> <cyz>1.7370891e+00</cyz> <czz>1.1062986e+01</czz>
  </vector>
<vector> <from>A</from> <to>E</to> <ind>7</ind>
  <dx-observed>-150.90330</dx-observed> <dx-residual>-0.00693</dx-residual> <dx-adjusted>-150.91023</dx-adjusted>
  <dy-observed>6740.04370</dy-observed> <dy-residual>-0.00375</dy-residual> <dy-adjusted>6740.03995</dy-adjusted>
  <dz-observed>-1647.61760</dz-observed> <dz-residual>-0.00233</dz-residual> <dz-adjusted>-1647.61993</dz-adjusted>
  <dx-stdev-obs>7.113</dx-stdev-obs> <dx-stdev-adj>3.442</dx-stdev-adj>
  <dy-stdev-obs>4.266</dy-stdev-obs> <dy-stdev-adj>2.092</dy-stdev-adj>
  <dz-stdev-obs>7.887</dz-stdev-obs> <dz-stdev-adj>3.859</dz-stdev-adj>
  <cxx>1.1846194e+01</cxx> <cxy>2.4489681e+00</cxy> <cxz>7.4311464e+00</cxz> <cyy>4.3767236e+00</cyy> <cyz>2.2141419e+00</cyz> <czz>1.4890123e+01</czz>
  </vector>
<vector> <from>B</from> <to>C</to> <ind>10</ind>
  <dx-observed>1143.76790</dx-observed> <dx-residual>0.00691</dx-residual> <dx-adjusted>1143.77481</dx-adjusted>
  <dy-observed>-6383.36850</dy-observed> <dy-residual>0.00027</dy-residual> <dy-adjusted>-6383.36823</dy-adjusted>
  <dz-observed>566.45210</dz-observed> <dz-residual>0.00571</dz-residual> <dz-adjusted>566.45781</dz-adjusted>
  <dx-stdev-obs>7.778</dx-stdev-obs> <dx-stdev-adj>3.849</dx-stdev-adj>
  <dy-stdev-obs>4.427</dy-stdev-obs> <dy-stdev-adj>2.223</dy-stdev-adj>
  <dz-stdev-obs>8.764</dz-stdev-obs> <dz-stdev-adj>4.346</dz-stdev-adj>
  <cxx>1.4816498e+01</cxx> <cxy>3.2415713e+00</cxy> <cxz>1.0007475e+01</cxz> <cyy>4.9425657e+00</cyy> <cyz>2.9859355e+00</cyz> <czz>1.8886782e+01</czz>
  </vector>
<vector> <from>B</from> <to>D</to> <ind>13</ind>
  <dx-observed>3138.53920</dx-observed> <dx-residual>0.00037</dx-residual> <dx-adjusted>3138.53957</dx-adjusted>
  <dy-observed>-3197.29420</dy-observed> <dy-residual>0.00676</dy-residual> <dy-adjusted>-3197.28744</dy-adjusted>
  <dz-observed>-1985.78100</dz-observed> <dz-residual>-0.00003</dz-residual> <dz-adjusted>-1985.78103</dz-adjusted>
  <dx-stdev-obs>5.891</dx-stdev-obs> <dx-stdev-adj>2.949</dx-stdev-adj>
  <dy-stdev-obs>3.715</dy-stdev-obs> <dy-stdev-adj>1.746</dy-stdev-adj>
  <dz-stdev-obs>6.573</dz-stdev-obs> <dz-stdev-adj>3.326</dz-stdev-adj>
  <cxx>8.6956572e+00</cxx> <cxy>1.8505963e+00</cxy> <cxz>5.8389944e+00</cxz> <cyy>3.0471693e+00</cyy> <cyz>1.7370891e+00</cyz> <czz>1.1062986e+01</czz>
  </vector>
<vector> <from>B</from> <to>F</to> <ind>16</ind>
  <dx-observed>2448.64570</dx-observed> <dx-residual>-0.00157</dx-residual> <dx-adjusted>2448.64413</dx-adjusted>
  <dy-observed>2475.18970</dy-observed> <dy-residual>-0.00246</dy-residual> <dy-adjusted>2475.18724</dy-adjusted>
  <dz-observed>-2774.43050</dz-observed> <dz-residual>0.00100</dz-residual> <dz-adjusted>-2774.42950</dz-adjusted>
  <dx-stdev-obs>5.523</dx-stdev-obs> <dx-stdev-adj>3.556</dx-stdev-adj>
  <dy-stdev-obs>3.362</dy-stdev-obs> <dy-stdev-adj>2.194</dy-stdev-adj>
  <dz-stdev-obs>6.140</dz-stdev-obs> <dz-stdev-adj>3.969</dz-stdev-adj>
  <cxx>1.2643066e+01</cxx> <cxy>2.5665930e+00</cxy> <cxz>7.4999928e+00</cxz> <cyy>4.8131006e+00</cyy> <cyz>2.2399486e+00</cyz> <czz>1.5751493e+01</czz>
  </vector>
<vector> <from>C</from> <to>D</to> <ind>19</ind>
  <dx-observed>1994.76130</dx-observed> <dx-residual>0.00346</dx-residual> <dx-adjusted>1994.76476</dx-adjusted>
  <dy-observed>3186.07980</dy-observed> <dy-residual>0.00099</dy-residual> <dy-adjusted>3186.08079</dy-adjusted>
  <dz-observed>-2552.24220</dz-observed> <dz-residual>0.00336</dz-residual> <dz-adjusted>-2552.23884</dz-adjusted>
  <dx-stdev-obs>6.332</dx-stdev-obs> <dx-stdev-adj>4.070</dx-stdev-adj>
  <dy-stdev-obs>3.479</dy-stdev-obs> <dy-stdev-adj>2.314</dy-stdev-adj>
  <dz-stdev-obs>7.148</dz-stdev-obs> <dz-stdev-adj>4.595</dz-stdev-adj>
  <cxx>1.6566166e+01</cxx> <cxy>3.6812232e+00</cxy> <cxz>1.1113786e+01</cxz> <cyy>5.3538456e+00</cyy> <cyz>3.3088980e+00</cyz> <czz>2.1112934e+01</czz>
  </vector>
<vector> <from>D</from> <to>E</to> <ind>22</ind>
  <dx-observed>2617.13300</dx-observed> <dx-residual>0.00840</dx-residual> <dx-adjusted>2617.14140</dx-adjusted>
  <dy-observed>2797.33060</dy-observed> <dy-residual>0.00719</dy-residual> <dy-adjusted>2797.33779</dy-adjusted>
  <dz-observed>-2890.66690</dz-observed> <dz-residual>0.00780</dz-residual> <dz-adjusted>-2890.65910</dz-adjusted>
  <dx-stdev-obs>6.411</dx-stdev-obs> <dx-stdev-adj>3.689</dx-stdev-adj>
  <dy-stdev-obs>3.688</dy-stdev-obs> <dy-stdev-adj>2.205</dy-stdev-adj>
  <dz-stdev-obs>7.273</dz-stdev-obs> <dz-stdev-adj>4.156</dz-stdev-adj>
  <cxx>1.3607641e+01</cxx> <cxy>2.8646368e+00</cxy> <cxz>9.0163769e+00</cxz> <cyy>4.8615035e+00</cyy> <cyz>2.6810590e+00</cyz> <czz>1.7268529e+01</czz>
  </vector>
<vector> <from>D</from> <to>F</to> <ind>25</ind>
  <dx-observed>-689.89720</dx-observed> <dx-residual>0.00176</dx-residual> <dx-adjusted>-689.89544</dx-adjusted>
  <dy-observed>5672.47820</dy-observed> <dy-residual>-0.00352</dy-residual> <dy-adjusted>5672.47468</dy-adjusted>
  <dz-observed>-788.64790</dz-observed> <dz-residual>-0.00057</dz-residual> <dz-adjusted>-788.64847</dz-adjusted>
  <dx-stdev-obs>6.565</dx-stdev-obs> <dx-stdev-adj>3.773</dx-stdev-adj>
  <dy-stdev-obs>4.313</dy-stdev-obs> <dy-stdev-adj>2.337</dy-stdev-adj>
  <dz-stdev-obs>7.382</dz-stdev-obs> <dz-stdev-adj>4.231</dz-stdev-adj>
  <cxx>1.4233327e+01</cxx> <cxy>2.8711038e+00</cxy> <cxz>9.0118868e+00</cxz> <cyy>5.4632314e+00</cyy> <cyz>2.6845454e+00</cyz> <czz>1.7901457e+01</czz>
  </vector>
<vector> <from>E</from> <to>F</to> <ind>28</ind>
  <dx-observed>-3307.03730</dx-observed> <dx-residual>0.00046</dx-residual> <dx-adjusted>-3307.03684</dx-adjusted>
  <dy-observed>2875.13140</dy-observed> <dy-residual>0.00549</dy-residual> <dy-adjusted>2875.13689</dy-adjusted>
  <dz-observed>2102.01130</dz-observed> <dz-residual>-0.00067</dz-residual> <dz-adjusted>2102.01063</dz-adjusted>
  <dx-stdev-obs>6.091</dx-stdev-obs> <dx-stdev-adj>3.852</dx-stdev-adj>
  <dy-stdev-obs>3.728</dy-stdev-obs> <dy-stdev-adj>2.368</dy-stdev-adj>
  <dz-stdev-obs>6.753</dz-stdev-obs> <dz-stdev-adj>4.297</dz-stdev-adj>
  <cxx>1.4838131e+01</cxx> <cxy>3.0241217e+00</cxy> <cxz>8.7329979e+00</cxz> <cyy>5.6068982e+00</cyy> <cyz>2.5987098e+00</cyz> <czz>1.8467934e+01</czz>
  </vector>
<vector> <from>E</from> <to>B</to> <ind>31</ind>
  <dx-observed>-5755.68470</dx-observed> <dx-residual>0.00373</dx-residual> <dx-adjusted>-5755.68097</dx-adjusted>
  <dy-observed>399.95150</dy-observed> <dy-residual>-0.00185</dy-residual> <dy-adjusted>399.94965</dy-adjusted>
  <dz-observed>4876.43310</dz-observed> <dz-residual>0.00703</dz-residual> <dz-adjusted>4876.44013</dz-adjusted>
  <dx-stdev-obs>7.603</dx-stdev-obs> <dx-stdev-adj>3.442</dx-stdev-adj>
  <dy-stdev-obs>4.909</dy-stdev-obs> <dy-stdev-adj>2.092</dy-stdev-adj>
  <dz-stdev-obs>8.579</dz-stdev-obs> <dz-stdev-adj>3.859</dz-stdev-adj>
  <cxx>1.1846194e+01</cxx> <cxy>2.4489681e+00</cxy> <cxz>7.4311464e+00</cxz> <cyy>4.3767236e+00</cyy> <cyz>2.2141419e+00</cyz> <czz>1.4890123e+01</czz>
  </vector>
</adjusted-observations>

</g3-adjustment-results>
</gnu-gama-data>

<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes><node id="Bern"/><node id="Genève"/><node id="Chur"/></nodes>
  <links>
   <link id="L1">
    <source>Bern</source><target>Genève</target>
    <preInstalledModule><capacity>10.0</capacity></preInstalledModule>
   </link>
   <link id="L2">
    <source>Genève</source><target>Chur</target>
    <preInstalledModule><capacity>6.0</capacity></preInstalledModule>
   </link>
   <link id="L3">
    <source>Chur</source><target>Bern</target>
    <additionalModules><addModule><capacity>2.0</capacity><cost>80.0</cost></addModule></additionalModules>
   </link>
  </links>
 </networkStructure>
 <demands>
  <demand id="east">
   <source>Bern</source><target>Chur</target><demandValue>7.5</demandValue>
   <admissiblePaths>
    <admissiblePath id="P_0"><linkId>L3</linkId></admissiblePath>
    <admissiblePath id="P_1"><linkId>L2</linkId><linkId>L1</linkId></admissiblePath>
   </admissiblePaths>
  </demand>
  <demand id="west"><source>Chur</source><target>Genève</target><demandValue>3</demandValue></demand>
 </demands>
</network>

# Which drives each folder of docs/data.md holds, with each one's duration in seconds, by which
# it can be found in its source. This is a list, not a profile.
i24/train:
  {trip00_0: 537, trip00_1: 496, trip02_0: 582, trip02_1: 576, trip03_0: 751, trip03_1: 681,
   trip05_0: 477, trip05_1: 469, trip07_0: 527, trip07_1: 440, trip08_0: 539, trip08_1: 473,
   trip10_0: 552, trip10_1: 537, trip12_0: 421, trip12_1: 418, trip13_0: 547, trip13_1: 533,
   trip15_0: 651, trip15_1: 995, trip17_0: 403, trip17_1: 426, trip18_0: 488, trip18_1: 478,
   trip20_0: 524, trip20_1: 466, trip22_0: 402, trip22_1: 416, trip23_0: 590, trip23_1: 554,
   trip25_0: 482, trip25_1: 428, trip27_0: 551, trip27_1: 538, trip28_0: 435, trip28_1: 476}
i24/test:
  {trip04_0: 831, trip04_1: 685, trip09_0: 650, trip09_1: 412, trip14_0: 512, trip14_1: 486,
   trip19_0: 506, trip19_1: 517, trip24_0: 439, trip24_1: 461, trip29_0: 641, trip29_1: 518}
ngsim/train:
  {f1061_l1056: 90, f1127_l1123: 61, f1136_l1130: 64, f1153_l1138: 67, f1172_l1162: 77,
   f1215_l1208: 64, f1218_l1209: 94, f1278_l1267: 94, f1338_l1333: 64, f1367_l1358: 65,
   f1380_l1366: 82, f1402_l1394: 80, f1422_l1418: 76, f1429_l1423: 62, f1437_l1434: 73,
   f1480_l1466: 68, f1486_l1481: 123, f1542_l1536: 90, f1547_l1522: 138, f1547_l1545: 71,
   f1570_l1561: 68, f1593_l1583: 73, f1593_l1588: 97, f1600_l1599: 131, f1648_l1570: 75,
   f1702_l1701: 170, f1709_l1702: 65, f1721_l1714: 65, f1738_l1718: 71, f1741_l1744: 61,
   f1755_l1733: 81, f1819_l1815: 62, f1896_l1880: 119, f1954_l1914: 67, f1972_l1945: 67,
   f2001_l1990: 136, f2044_l2031: 101, f2045_l1995: 93, f209_l199: 90, f2122_l2113: 70,
   f2132_l2128: 69, f2151_l2146: 69, f2308_l2301: 65, f2411_l2405: 75, f261_l256: 89,
   f2760_l2761: 80, f277_l262: 85, f280_l276: 89, f2824_l2814: 73, f2850_l2833: 67, f295_l293: 60,
   f317_l301: 66, f391_l383: 60, f396_l387: 60, f459_l448: 65, f475_l466: 65, f483_l481: 61,
   f58_l48: 69, f672_l665: 74, f696_l685: 80, f69_l59: 70, f72_l68: 73, f755_l751: 75,
   f776_l768: 78, f823_l815: 80, f856_l838: 91, f8_l3: 83, f929_l916: 68, f935_l928: 74,
   f966_l953: 69, f996_l986: 65}
ngsim/test:
  {f103_l89: 64, f1061_l1042: 76, f1103_l1084: 63, f1329_l1323: 61, f1414_l1410: 65,
   f1416_l1409: 84, f1498_l1496: 91, f1574_l1565: 154, f1779_l1764: 68, f1834_l1847: 95,
   f198_l180: 64, f2031_l2028: 151, f2034_l1993: 88, f2120_l2117: 86, f22_l12: 89, f2384_l2380: 76,
   f293_l282: 62, f307_l300: 86, f461_l453: 76, f616_l608: 69, f695_l694: 61, f829_l818: 62,
   f846_l835: 69, f868_l856: 95}
platoons/ngsim_test:
  {01_f1367: 64, 03_f1709: 65, 05_f2121: 51, 07_f2132: 66, 09_f2394: 48, 11_f2866: 73, 13_f459: 49,
   15_f1278: 91, 17_f1486: 59, 19_f2044: 99, 21_f935: 65, 23_f1422: 56, 25_f1580: 60, 27_f22: 31,
   29_f246: 42, 31_f263: 46, 33_f289: 88, 35_f38: 64, 37_f403: 56, 39_f69: 61, 41_f874: 95}
openacc/human:
  {astazero_platoon10_f2: 1243, astazero_platoon10_f3: 1243, astazero_platoon10_f4: 1243,
   astazero_platoon10_f5: 1243, astazero_platoon3_f2: 1577, astazero_platoon3_f3: 1577,
   astazero_platoon3_f4: 1577, astazero_platoon3_f5: 1577, zalazone_handling_part22_f11: 320,
   zalazone_handling_part22_f3: 320, zalazone_handling_part22_f4: 320,
   zalazone_handling_part22_f5: 320, zalazone_handling_part22_f6: 320,
   zalazone_handling_part22_f7: 320, zalazone_handling_part22_f8: 320,
   zalazone_handling_part26_f11: 276, zalazone_handling_part26_f3: 276,
   zalazone_handling_part26_f4: 276, zalazone_handling_part26_f5: 276,
   zalazone_handling_part26_f6: 276, zalazone_handling_part26_f7: 276,
   zalazone_handling_part26_f8: 276, zalazone_handling_part35_f3: 321,
   zalazone_handling_part35_f4: 321, zalazone_handling_part35_f5: 321,
   zalazone_handling_part35_f6: 321, zalazone_handling_part35_f7: 321,
   zalazone_handling_part35_f8: 321, zalazone_handling_part40_f3: 278,
   zalazone_handling_part40_f4: 278, zalazone_handling_part40_f5: 278,
   zalazone_handling_part40_f6: 278}
openacc/acc:
  {astazero_platoon4_f2: 1229, astazero_platoon4_f3: 1229, astazero_platoon4_f4: 1229,
   astazero_platoon4_f5: 1229, astazero_platoon7_f2: 923, astazero_platoon7_f3: 923,
   astazero_platoon7_f4: 923, astazero_platoon7_f5: 923}
platoons/openacc:
  {astazero_platoon10_f3: 1243, astazero_platoon10_f4: 1243, astazero_platoon10_f5: 1243,
   astazero_platoon3_f3: 1577, astazero_platoon3_f4: 1577, astazero_platoon3_f5: 1577,
   zalazone_handling_part22_f4: 320, zalazone_handling_part22_f5: 320,
   zalazone_handling_part22_f6: 320, zalazone_handling_part22_f7: 320,
   zalazone_handling_part22_f8: 320, zalazone_handling_part26_f4: 276,
   zalazone_handling_part26_f5: 276, zalazone_handling_part26_f6: 276,
   zalazone_handling_part26_f7: 276, zalazone_handling_part26_f8: 276,
   zalazone_handling_part35_f4: 321, zalazone_handling_part35_f5: 321,
   zalazone_handling_part35_f6: 321, zalazone_handling_part35_f7: 321,
   zalazone_handling_part35_f8: 321, zalazone_handling_part40_f4: 278,
   zalazone_handling_part40_f5: 278, zalazone_handling_part40_f6: 278}
town/kit/train:
  {trip01: 3321, trip03: 4971, trip05: 2442, trip07: 538, trip09: 3521, trip11: 3700, trip13: 1268,
   trip15: 5070, trip17: 686, trip19: 4663, trip21: 3440, trip23: 1156, trip25: 1233, trip27: 1239,
   trip29: 3282, trip31: 2791, trip33: 3912, trip35: 3004, trip37: 3291, trip39: 2761, trip41: 2630,
   trip43: 2373, trip45: 2491, trip47: 3605, trip49: 2048, trip51: 1307, trip53: 862, trip55: 1747,
   trip57: 1114, trip59: 980, trip61: 4374, trip63: 2920, trip65: 4838, trip67: 4334, trip69: 238,
   trip71: 3556, trip73: 1625, trip75: 3213, trip77: 3254, trip79: 2857, trip81: 1126}
town/kit/test:
  {trip02: 1545, trip06: 1242, trip10: 2917, trip14: 67, trip18: 5564, trip22: 1447, trip26: 5080,
   trip30: 2352, trip34: 4694, trip38: 2593, trip42: 3152, trip46: 1009, trip50: 3788, trip54: 2709,
   trip58: 4819, trip62: 3401, trip66: 2939, trip70: 3057, trip74: 4708, trip78: 3737}
town/tum/train:
  {trip01: 1413, trip03: 412, trip05: 3164, trip07: 2806, trip09: 1418, trip11: 1638, trip13: 694,
   trip15: 1906, trip17: 881, trip19: 1720, trip21: 1839, trip23: 532, trip25: 1612, trip27: 1744,
   trip29: 1397, trip31: 1672, trip33: 1579, trip35: 1352, trip37: 354, trip39: 1561, trip41: 1191,
   trip43: 1040, trip45: 1113, trip47: 1022, trip49: 1469, trip51: 968, trip53: 1097, trip55: 548,
   trip57: 1362, trip59: 1643}
town/tum/test:
  {trip02: 670, trip06: 2093, trip10: 1424, trip14: 2235, trip18: 1588, trip22: 1042, trip26: 2000,
   trip30: 1187, trip34: 1019, trip38: 1528, trip42: 1403, trip46: 978, trip50: 1366, trip54: 796,
   trip58: 1417}
camera:
  {clip00: 60, clip03: 60, clip06: 60, clip09: 60, clip12: 60, clip15: 60, clip18: 60, clip21: 60,
   clip24: 60}
shahid2024:
  {astazero: 1176, jiang: 288, napoli: 189}
